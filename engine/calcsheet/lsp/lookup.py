"""What the word under the cursor is: its hover, and where it is defined."""

import re
from collections.abc import Iterator
from dataclasses import replace

from lsprotocol import types

from calcsheet.errors import Place
from calcsheet.evaluation.builtin import Builtin
from calcsheet.frozen import frozen
from calcsheet.functions import BUILTINS
from calcsheet.lsp.draft import Draft
from calcsheet.lsp.mentions import definitions, mentions
from calcsheet.lsp.results import Results
from calcsheet.lsp.text import Span, Text
from calcsheet.sheet.model import Column, Definition, Function, Use, table_behind
from calcsheet.syntax.cursor import plain
from calcsheet.syntax.keys import Key, Within
from calcsheet.syntax.names import DOTTED_NAME, member_key, name_key
from calcsheet.syntax.printer import source_text
from calcsheet.syntax.signatures import Functions

_TOKEN = re.compile(r'\buse\s*\(\s*"(?P<method>[^"]*)"|"[^"\n]*"|#.*|[][()]')
_IS_KEYWORD = re.compile(r"\s*=(?!=)")


@frozen
class Meaning:
    span: Span
    name: str
    key: Key = ""  # of its value
    definition: Definition | None = None
    column: Column | None = None
    builtin: Builtin | None = None


def open_method(text: Text, line: int, column: int) -> str:
    """The name in the `use("name", …` among whose arguments this point stands."""
    first = line
    while first and text.fences[first - 1] == "calc":
        first -= 1
    calls: list[str] = []
    for typed in (*text.lines[first:line], text.lines[line][:column]):
        for token in _TOKEN.finditer(plain(typed)):
            if token["method"] is not None or token[0] in ("(", "["):
                calls.append(token["method"] or "")
            elif token[0] in (")", "]"):
                del calls[-1:]
    return calls[-1] if calls else ""


def meaning_at(draft: Draft, line: int, column: int) -> Meaning | None:
    typed, is_code = draft.text.lines[line], draft.text.fences[line] == "calc"
    words = (w for w in DOTTED_NAME.finditer(typed) if w.start() <= column <= w.end())
    if not (word := next(words, None)):
        return None
    key, span = name_key(word[1]), Span(line, *word.span(1))
    known = [m for m in mentions(draft) if m.span.line == line]
    if own := next((m for m in known if m.span.start <= span.start < m.span.end), None):
        key, span = own.key, own.span
    elif is_code and _IS_KEYWORD.match(typed, word.end()):
        used = (name := open_method(draft.text, line, word.start())) and draft.method(name)
        given = used.definitions.get(key) if used else None
        return Meaning(span, word[0], definition=given) if given else None
    elif is_code and typed[word.end() :].lstrip().startswith("("):
        functions = draft.sheet.functions if draft.sheet else Functions(BUILTINS)
        if isinstance(builtin := functions.resolve(word[0]), Builtin):
            return Meaning(Span(line, *word.span()), word[0], builtin=builtin)
    if not own and not _may_be_name(draft, span):
        return None
    evaluation = draft.diagnosis.evaluation
    taken = evaluation.sheet.definitions if evaluation else {}
    definition = taken.get(key) or draft.definitions.get(key)
    if not (word[2] and column >= word.start(2)):
        return Meaning(span, draft.text[span], key, definition)
    member = member_key(word[2])
    meaning = Meaning(Span(line, *word.span(2)), word[0], Within(key, member))
    if isinstance(definition, Use):
        used_run = evaluation and evaluation.uses.get(key)
        inner = (used_run.sheet if used_run else definition.sheet).definitions.get(member)
        return replace(meaning, definition=inner) if inner else None
    table = table_behind(definition, draft.definitions)
    found = table and table.named.get(member)
    return replace(meaning, definition=table, column=found) if found else None


def _may_be_name(draft: Draft, span: Span) -> bool:
    """In code or a mark that was left unread because of an error, going by the text alone."""
    before = draft.text.lines[span.line][: span.start]
    if not draft.errors or any(s.place.line == span.line + 1 for s in draft.statements):
        return False
    if draft.text.fences[span.line] == "calc":
        return not re.search(r"#|->|(?<![\w.])[0-9.]+ +\S*$", before)
    return before.rstrip().endswith("{{")


def usage(name: str, builtin: Builtin) -> str:
    endings = {"one": "", "optional": "?", "many": ", …"}
    return f"{name}({', '.join(p.name + endings[p.count] for p in builtin.parameters)})"


def hover(results: Results, meaning: Meaning) -> str:
    """Plain text, so that nothing in a sheet becomes a link or a picture."""
    name, definition = meaning.name, meaning.definition
    if builtin := meaning.builtin:
        example = f"{builtin.example.formula} = {builtin.example.result}"
        return f"{usage(name, builtin)}\n\n{builtin.summary}\n\n{example}"
    if definition is None:
        return ""
    sides = [*results.working(meaning.key), results.of(meaning.key)] if meaning.key else []
    if isinstance(definition, Function):
        name += f"({', '.join(definition.parameters)})"
        sides = [source_text(definition.expression)]
    elif isinstance(definition, Use):
        sides = [f'use("{definition.reference}")']
    equation = f"\n{' ' * len(name)} = ".join(dict.fromkeys(filter(None, sides)))
    words = meaning.column.header if meaning.column else results.description(definition)
    return f"{words}\n\n{name} = {equation}".strip() if equation else words


def locations(draft: Draft, uri: str, meaning: Meaning) -> Iterator[types.Location]:
    """A name that is defined in several branches has several."""
    definition = meaning.definition
    if definition and definition.place.file != str(draft.path):
        yield draft.location(definition.place, len(definition.name))
        return
    key = definition.key if definition else meaning.key
    for head in definitions(draft):
        if head.key == key and head.span == meaning.span and isinstance(definition, Use):
            yield draft.location(Place(str(definition.sheet.path)))
        elif head.key == key:
            yield types.Location(uri, draft.text.range(head.span))
