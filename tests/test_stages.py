"""Data moves one way, so no stage imports a later one, not even inside a function."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import calcsheet

ENGINE = Path(calcsheet.__file__).parent
# Parts in one group may import each other.
ORDER = [
    "errors shipped fonts language frozen",
    "output budget",
    "units",
    "syntax",
    "sheet",
    "numerics",
    "evaluation",
    "functions",
    "analysis",
    "lint",
    "loading",
    "settings drafting",
    "document",
    "typeset",
    "templating",
    "writers",
    "archive",
    "publish",
    "review",
    "batch validation",
    "api",
    "__init__",
    "preview lsp",
    "cli",
    "__main__",
]
RANKS = {part: rank for rank, group in enumerate(ORDER) for part in group.split()}


def imported_names(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def imported_parts(source, package):
    for top, part, *_ in (f"{name}.".split(".") for name in imported_names(source, package)):
        if top == "calcsheet":
            yield part if part in RANKS else "__init__"


def test_every_form_of_import_is_seen():
    source = (
        "import os, calcsheet.cli.build\n"
        "from calcsheet import api, CalcsheetError\n"
        "def late():\n"
        "    from ..writers import pdf\n"
    )
    assert list(imported_parts(source, "calcsheet.sheet")) == ["cli", "api", "__init__", "writers"]


def test_no_stage_imports_a_later_one():
    backward = []
    for path in sorted(ENGINE.rglob("*.py")):
        steps = path.relative_to(ENGINE).with_suffix("").parts
        assert steps[0] in RANKS, f"give {steps[0]} its place in ORDER"
        parts = imported_parts(path.read_text("utf-8"), ".".join(["calcsheet", *steps[:-1]]))
        backward += [f"{'/'.join(steps)} imports {p}" for p in parts if RANKS[p] > RANKS[steps[0]]]
    assert backward == []


def test_no_modules_import_each_other_in_a_circle():
    modules = {}
    for path in ENGINE.rglob("*.py"):
        steps = ("calcsheet", *path.relative_to(ENGINE).with_suffix("").parts)
        modules[".".join(steps).removesuffix(".__init__")] = path, ".".join(steps[:-1])
    graph = {
        module: {
            name if name in modules else name.rpartition(".")[0]
            for name in imported_names(path.read_text("utf-8"), package)
        }
        for module, (path, package) in modules.items()
    }
    assert "calcsheet.loading" in graph["calcsheet.api"]
    TopologicalSorter(graph).prepare()  # its error names the circle


def test_no_folder_has_over_twenty_files():
    checkout = Path(__file__).parents[1]
    tops = ("docs", "engine", "sheets", "templates", "tests")
    paths = [*checkout.iterdir(), *(path for top in tops for path in (checkout / top).rglob("*"))]
    counts = Counter(path.parent for path in paths if path.is_file() and path.suffix != ".pyc")
    assert {folder: count for folder, count in counts.items() if count > 20} == {}
