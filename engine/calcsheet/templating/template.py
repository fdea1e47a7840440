"""A template: a built-in one, or a company's own folder that extends one."""

import os
import traceback
from collections.abc import Callable, Mapping
from dataclasses import field, replace
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import Any, cast, get_args

import jinja2

from calcsheet.document.model import Document, Style
from calcsheet.errors import NOWHERE, CalcsheetError, Place, error_at
from calcsheet.frozen import frozen
from calcsheet.sheet.files.images import media_type
from calcsheet.sheet.files.store import MAX_FILE_BYTES, Disk, Memory, Store, no_folder, outside
from calcsheet.sheet.files.text import decoded
from calcsheet.sheet.findings import choice_hint
from calcsheet.sheet.model import FrontMatter, Image, Sheet
from calcsheet.shipped import TEMPLATES
from calcsheet.templating.forms import Form, place_of_key, read_form
from calcsheet.templating.sandbox import CustomEnvironment, Environment
from calcsheet.templating.settings import Layout, Settings, read_layout

SETTINGS, PAGE, STYLE = "template.toml", "document.html", "style.css"

_WHOLE = "<page>"  # the folder's page with the folder's style added
_MAX_TEXT_BYTES = 2**20
_ALLOWANCE = 2_000_000  # characters that a custom template may make, beside the document's own
_COPIES = 10


@frozen
class Template:
    style: Style
    layout: Layout
    form: Form
    environment: Environment
    # The rest is a custom template's.
    files: Mapping[str, bytes] = field(default_factory=dict)  # all that `template_from` needs
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by language
    logo: Image | None = None
    folder: Path = Path()  # for messages

    @property
    def page(self) -> str:
        """The name to render for the text of a PDF."""
        return _WHOLE if self.files else f"{self.style}/{PAGE}"

    def with_logo(self, document: Document) -> Document:
        """The sheet's own logo comes before the template's."""
        front = replace(document.front, logo=document.front.logo or self.logo)
        return replace(document, front=front)

    def render(self, name: str, /, **context: Any) -> str:
        if not isinstance(self.environment, CustomEnvironment):
            return self.environment.get_template(name).render(context)
        blocks = context["document"].blocks if "document" in context else ()
        self.environment.allow(_ALLOWANCE + _COPIES * len(repr(blocks)))
        try:
            if name == _WHOLE and PAGE in self.files:
                self._require_extension()
            return self.environment.get_template(name).render(context)
        except CalcsheetError:
            raise
        except Exception as error:  # a template's expression can raise nearly anything
            raise error_at(self._place_of(error), _reason(error)) from None

    def _require_extension(self) -> None:
        """Requires `extends` and known block names: Jinja ignores a mistake in either."""
        tree = self.environment.parse(decoded(self.files[PAGE], PAGE), filename=PAGE)
        parent, extends = f"{self.style}/{PAGE}", tree.find(jinja2.nodes.Extends)
        if not extends or extends.template != jinja2.nodes.Const(parent):
            raise jinja2.TemplateSyntaxError(f'begin with {{% extends "{parent}" %}}', 1)
        known = self.environment.get_template(f"base/{PAGE}").blocks
        for block in tree.body:
            if isinstance(block, jinja2.nodes.Block) and block.name not in known:
                message = f"there is no block {block.name}. {choice_hint(block.name, known)}"
                raise jinja2.TemplateSyntaxError(message, block.lineno)

    def _place_of(self, error: Exception) -> Place:
        """Jinja puts the templates' own lines into a traceback."""
        trail = [
            (frame.f_code.co_filename, n) for frame, n in traceback.walk_tb(error.__traceback__)
        ]
        if isinstance(error, jinja2.TemplateSyntaxError):
            trail.append((error.name or PAGE, error.lineno))
        for name, line in reversed(trail):
            if name in self.files:
                lines = decoded(self.files[name], name).split("\n")
                return Place(str(self.folder / name), line, 1, "".join(lines[line - 1 : line]))
        return Place(str(self.folder / PAGE))


class _Folder(Disk):
    """A link out of the folder is an error: to skip it would print without the company's style."""

    def identity(self, key: str) -> str | None:
        path = self._folder / key
        return str(path) if os.path.lexists(path) else None

    def read(self, key: str, name: str, limit: int, place: Place) -> bytes:
        if not self._path(key):
            hint = "Put the file itself there, not a link."
            raise error_at(place, f"{name} is outside the template's folder", hint)
        return super().read(key, name, limit, place)


def find_template(name_or_folder: str | Path | None, sheet: Sheet) -> Template:
    """With no name, the template of the sheet's front matter, or the default of its language."""
    front = sheet.front
    name = name_or_folder or front.own_template
    if name in get_args(Style):
        return built_in(cast(Style, name), front)
    folder = Path(name) if name_or_folder else _beside(sheet)
    store = _Folder(folder)
    if not store.identity(SETTINGS):
        raise error_at(
            NOWHERE if name_or_folder else place_of_key(sheet, "template"),
            f"there is no template {name}: choose from {', '.join(get_args(Style))}",
            f"Or name a folder that has a {SETTINGS} in it.",
        )
    return _custom(store, folder, front)


def template_from(files: Mapping[str, bytes], front: FrontMatter) -> Template:
    """The custom template of an earlier `Template.files`. The folder is not read."""
    return _custom(Memory(files), Path(), front)


def built_in(style: Style, front: FrontMatter | None = None) -> Template:
    """The front matter picks the paper, the edition of the form and the type size."""
    folder, front = TEMPLATES / style, front or FrontMatter()
    layout = read_layout(folder / "layout.toml", front)
    return Template(style, layout, read_form(folder / "form.toml", front), _shared_environment())


@cache
def _shared_environment() -> Environment:
    return Environment(jinja2.FileSystemLoader(TEMPLATES))


def _beside(sheet: Sheet) -> Path:
    name = sheet.front.template.replace("\\", "/")
    folder = sheet.path.parent / name
    if not sheet.has_folder:
        raise no_folder(f"the template {name}", place_of_key(sheet, "template"))
    if PureWindowsPath(name).anchor:
        hint = "Give its path from that folder, or name it with --template."
        message = f"the template {name} is outside the sheet's folder"
        raise error_at(place_of_key(sheet, "template"), message, hint)
    if Disk(sheet.path.parent, sheet.root).is_outside(f"./{name}"):
        raise outside(f"the template {name}", place_of_key(sheet, "template"), sheet.root)
    return folder


def _custom(store: Store, folder: Path, front: FrontMatter) -> Template:
    files: dict[str, bytes] = {}

    def content_of(name: str, limit: int, place: Place) -> bytes:
        files[name] = store.read(name, name, limit, place)
        return files[name]

    def text_of(name: str) -> str:
        file = str(folder / name)
        return decoded(content_of(name, _MAX_TEXT_BYTES, Place(file)), file)

    settings = Settings(text_of(SETTINGS), str(folder / SETTINGS))
    logo = None
    if name := settings.logo():
        place = settings.place_of("logo")
        content = content_of(name, MAX_FILE_BYTES, place)
        logo = Image("", (), content, media_type(content, name, place), place)
    base = built_in(settings.style(), replace(front, logo=front.logo or logo))
    layout = settings.laid_out(base.layout, base.form.page[0])
    if front.font_size is not None:
        layout = replace(layout, size=base.layout.size)
    if front.heading_gap is not None:
        layout = replace(layout, heading_gap=front.heading_gap)
    sources = {name: text_of(name) for name in (PAGE, STYLE) if store.identity(name)}
    environment = _environment(base.style, sources)
    form = settings.coloured(base.form)
    return Template(base.style, layout, form, environment, files, settings.labels(), logo, folder)


def _environment(style: Style, sources: dict[str, str]) -> CustomEnvironment:
    page = PAGE if PAGE in sources else f"{style}/{PAGE}"
    whole = f'{{% extends "{page}" %}}'
    if STYLE in sources:
        whole += f'{{% block style %}}{{{{ super() }}}}{{% include "{STYLE}" %}}{{% endblock %}}'
    sources = {**sources, _WHOLE: whole}

    def own(name: str) -> tuple[str, str, Callable[[], bool]] | None:
        return (sources[name], name, lambda: True) if name in sources else None

    loader = jinja2.ChoiceLoader([jinja2.FunctionLoader(own), jinja2.FileSystemLoader(TEMPLATES)])
    return CustomEnvironment(loader, sources)


def _reason(error: Exception) -> str:
    if isinstance(error, jinja2.TemplateNotFound):
        return f"{error.name} is no file of this template or of a built-in one"
    if isinstance(error, RecursionError):
        return "the template is nested too deep, or calls itself without end"
    if isinstance(error, jinja2.TemplateSyntaxError):
        return error.message or "this cannot be read"
    return str(error)
