"""Identifies the installation that builds a PDF: its versions, and a digest of its files."""

import os
import platform
from collections.abc import Iterator, Mapping
from functools import cache
from hashlib import sha256
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from calcsheet.shipped import TEMPLATES

PACKAGE = Path(__file__).resolve().parents[1]
# The packages that can change a number or a byte of the PDF.
_PACKAGES = (
    "calcsheet fonttools jinja2 markdown-it-py matplotlib mpmath numpy openpyxl pillow pint pydyf "
    "pypdf pyphen pyyaml scipy seuif97 sympy tinycss2 uharfbuzz weasyprint ziamath"
)
# Those, with Python and the optional CoolProp, that can change a number.
NUMERICAL_PACKAGES = "calcsheet python sympy pint mpmath numpy scipy seuif97 coolprop openpyxl"
# A wheel's `_shipped` holds the templates, hashed apart, and the library, which a PDF embeds.
_SKIPPED = ("__pycache__", "_shipped", ".")


def installed_versions() -> dict[str, str]:
    extra = {"coolprop": found} if (found := _version("coolprop")) != "unknown" else {}
    return _required_versions() | extra


def changed_since(versions: Mapping[str, str], only_numerical: bool = False) -> str:
    """Those that are now others: `sympy 1.12 (here 1.13)`."""
    here = installed_versions()
    names = (n for n in versions if not only_numerical or n in NUMERICAL_PACKAGES.split())
    changed = (n for n in names if here.get(n, versions[n]) != versions[n])
    return ", ".join(f"{name} {versions[name]} (here {here[name]})" for name in changed)


def _required_versions() -> dict[str, str]:
    """CoolProp gives only numbers, which are compared anyway: having it changes no page."""
    return {"python": platform.python_version(), **{n: _version(n) for n in _PACKAGES.split()}}


@cache
def engine_digest() -> str:
    """Two installations with the same digest print the same pages from the same sources."""
    from calcsheet.writers.weasyprint_adapter import harfbuzz_version, pango_version

    digest = sha256()
    for folder in (PACKAGE, TEMPLATES):
        for parts in sorted(_files_in(folder)):
            content = folder.joinpath(*parts).read_bytes()
            digest.update("/".join(parts).encode() + sha256(content).digest())
    system = [
        _required_versions(),
        pango_version(),
        harfbuzz_version(),
        platform.system(),
        platform.machine(),
        platform.libc_ver(),
    ]
    digest.update(repr(system).encode())
    return digest.hexdigest()


def _files_in(folder: Path) -> Iterator[tuple[str, ...]]:
    """Each as the parts of its path from the folder."""
    for entry in list(os.scandir(folder)):
        if entry.name.startswith(_SKIPPED):
            continue
        if entry.is_dir(follow_symlinks=False):
            yield from ((entry.name, *parts) for parts in _files_in(folder / entry.name))
        elif entry.is_file():
            yield (entry.name,)


@cache
def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:  # run from a source tree, or frozen into an application
        return "unknown"
