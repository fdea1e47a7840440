"""Where a sheet's names stand in its text. A unit, a parameter or a word of prose is no mention."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from itertools import islice
from typing import NamedTuple

from calcsheet.errors import NOWHERE, Place, SheetError
from calcsheet.evaluation.references import free_parts, unknown_called
from calcsheet.lsp.draft import Draft
from calcsheet.lsp.text import Span, Text
from calcsheet.sheet import model
from calcsheet.sheet.calc.statements import DEFINITION, UNKNOWNS
from calcsheet.sheet.model import DataTable, Definition, Function, Sheet, Statement
from calcsheet.syntax.cursor import plain
from calcsheet.syntax.keys import definition_of
from calcsheet.syntax.latex import parse_math
from calcsheet.syntax.names import NAME, PRIMES, name_key
from calcsheet.syntax.tree import Call, Expr, Name, key_of, walk
from calcsheet.units.unit import Unit

_NAME = f"(?P<name>{NAME.pattern})"
_LISTED = re.compile(rf'"[^"]*"|#.*|\.{NAME.pattern}|{_NAME}')
_OPERAND = re.compile(rf"[:,;]\s*{_NAME} +in ")
_MARK = re.compile(rf"(?<!\\)(?:\{{\{{|\[#)\s*{_NAME}")
_KEY = re.compile(rf"[\s>]*{_NAME}[^:]*:")
_TABLE = re.compile(rf"(?:```|~~~)\s*\w+\s+{_NAME}")
_MATH = re.compile(r"(?<!\\)\$(?!\s)[^$]+(?<![\s\\])\$")
_LATEX_NAME = re.compile(
    rf"\\(?:text|mathrm)\{{[^{{}}]*\}}|\\?{NAME.pattern}"
    r"(?:(?<=_)(?:\{(?:[^{}]|\{[^{}]*\})*\}|\\[A-Za-z]+(?:\{[^{}]*\})?))?"
)


class Mention(NamedTuple):
    key: str
    span: Span
    is_latex: bool = False


def heads(text: Text) -> Iterator[Mention]:
    """The names that the lines define, read from the text alone, so broken lines count too."""
    for n, line in enumerate(map(plain, text.lines)):
        if text.fences[n] == "calc":
            start = len(line) - len(line.lstrip(" >"))
            if head := UNKNOWNS.match(line, start) or DEFINITION.match(line, start):
                for name in NAME.finditer(line, *head.span(1)):
                    yield Mention(name_key(name[0]), Span(n, *name.span()))
        elif not text.fences[n] and text.fences[n + 1 : n + 2] == ["table"]:
            yield from _found(_TABLE, text, n)


def definitions(draft: Draft) -> list[Mention]:
    """Without the keywords that open a line inside a call, which look the same."""
    lines = {(s.key, s.place.line - 1) for s in draft.statements if isinstance(s, Definition)}
    return [
        head
        for head in heads(draft.text)
        if (head.key, head.span.line) in lines
        or (
            head.key not in draft.definitions
            and (not draft.sheet or head.key in draft.sheet.faulty)
        )
    ]


def mentions(draft: Draft) -> list[Mention]:
    """In file order. Some may be of names that the sheet does not define."""
    found, text = set(definitions(draft)), draft.text
    if sheet := draft.sheet:
        starts = {statement.place.line - 1 for statement in sheet.statements}
        for statement in sheet.statements:
            found.update(_in_formulas(statement, text), _in_options(statement, text, starts))
        found.update(_in_prose(sheet, text), _in_displays(sheet, text), _on_cover(sheet, text))
    return sorted(found, key=lambda mention: mention.span)


def in_maths(sheet: Sheet) -> list[str]:
    """The key of each name between dollars."""
    marks = (part for part in _inside(sheet.parts) if isinstance(part, model.MathMark))
    return [_key(node) for mark in marks for node in walk(mark.tree)]


def _inside(part: object) -> Iterator[object]:
    """The marks and the whole syntax trees that a part of one sheet holds."""
    if isinstance(part, Expr | model.ValueMark | model.NumberMark | model.MathMark):
        yield part
    elif isinstance(part, Mapping | tuple):
        for each in part.values() if isinstance(part, Mapping) else part:
            yield from _inside(each)
    elif is_dataclass(part) and not isinstance(part, Sheet | Place | Unit | model.Column):
        for field in fields(part):
            if field.name not in ("guards", "quotes"):  # another statement's; another file's
                yield from _inside(getattr(part, field.name))


def _key(node: Expr) -> str:
    if isinstance(node, Call) and not node.builtin:
        return node.function
    return definition_of(key_of(node))


def _at(node: Expr, text: Text, key: str = "", primes: int = 0) -> Iterator[Mention]:
    line, key = node.place.line - 1, key or _key(node)
    if key and line >= 0 and (word := NAME.match(text.lines[line], node.place.column - 1)):
        name = word[0].rstrip(PRIMES) if primes else word[0]
        if name_key(name) == key:
            yield Mention(key, Span(line, word.start(), word.start() + len(name)))


def _found(pattern: re.Pattern[str], text: Text, line: int, start: int = 0) -> Iterator[Mention]:
    for found in pattern.finditer(text.lines[line], start):
        if found["name"]:
            yield Mention(name_key(found["name"]), Span(line, *found.span("name")))


def _in_formulas(statement: Statement, text: Text) -> Iterator[Mention]:
    """The variable of an integral counts: what the integrand reads depends on it by its name."""
    local = model.local_names(statement)
    for tree in _inside(statement):
        if not isinstance(tree, Expr):
            continue
        for node in (
            *free_parts(tree, statement),
            *(n for n in walk(tree) if _key(n) not in local),
        ):
            called = isinstance(statement, Function) and unknown_called(node, statement)
            yield from _at(node, text, *called) if called else _at(node, text)


def _in_options(statement: Statement, text: Text, starts: set[int]) -> Iterator[Mention]:
    """The two keys that hold names and keep no places."""
    if isinstance(statement, DataTable) or not (
        statement.options.empirical or statement.options.each
    ):
        return
    for line in text.rest_of_fence(statement.place.line - 1):
        if line in starts:
            return
        key, start = _option(text, line)
        if key == "each":
            yield from _found(_LISTED, text, line, start)
        elif key == "empirical":
            operands = _found(_OPERAND, text, line)
            yield from (each for each in operands if each.key not in model.local_names(statement))


def _option(text: Text, line: int) -> tuple[str, int]:
    """The key of a `key: value` line, and where the value starts."""
    found = _KEY.match(text.lines[line])
    return (found["name"].lower(), found.end()) if found else ("", 0)


def _in_prose(sheet: Sheet, text: Text) -> Iterator[Mention]:
    """A mark's place gives its line, but two equal marks in a line share one column."""
    marks = list(_inside(sheet.parts))
    quoting = (m for m in marks if isinstance(m, model.ValueMark | model.NumberMark))
    for line in {mark.place.line - 1 for mark in quoting}:
        for mention in _found(_MARK, text, line):
            named = sheet.definitions.get(mention.key)
            is_number = text.lines[line][: mention.span.start].rstrip().endswith("#")
            if named and not (is_number and model.is_given(named)):  # that is a figure's key
                yield mention
    for line in {mark.place.line - 1 for mark in marks if isinstance(mark, model.MathMark)}:
        for math in _MATH.finditer(text.lines[line]):
            yield from _in_math(sheet, line, math)


def _in_math(sheet: Sheet, line: int, math: re.Match[str]) -> Iterator[Mention]:
    def parsed(typed: str) -> Expr:
        return parse_math(typed, sheet.front.language, NOWHERE, sheet.functions)

    keys: set[str] = set()
    with suppress(SheetError):
        keys.update(map(_key, walk(parsed(math[0].strip("$")))))
    for word in _LATEX_NAME.finditer(math.string, *math.span()):
        with suppress(SheetError):
            if isinstance(tree := parsed(word[0]), Name) and tree.key in keys:
                yield Mention(tree.key, Span(line, *word.span()), "\\" in math[0] or "{" in math[0])


def _in_displays(sheet: Sheet, text: Text) -> Iterator[Mention]:
    for part in model.flattened(sheet.parts):
        if isinstance(part, model.Plot):
            for node in (node for tree in part.trees for node in walk(tree)):
                yield from _at(node, text)
            for line in text.rest_of_fence(part.place.line - 1):
                key, start = _option(text, line)
                if key == "x" or (key == "y" and not part.sweep):
                    yield from islice(_found(_LISTED, text, line, start), 1 if key == "x" else None)
        elif isinstance(part, model.ResultsTable):
            first = part.place.line - 1
            while text.fences[first]:
                first -= 1
            for line in text.rest_of_fence(first):
                key, start = _option(text, line)
                if key == "columns":
                    yield from _found(_LISTED, text, line, start)
                elif key not in ("", "name", "transpose", "landscape"):
                    yield next(_found(_KEY, text, line))


def _on_cover(sheet: Sheet, text: Text) -> Iterator[Mention]:
    """The front matter's `results`, on one line or on several."""
    if not sheet.front.results:
        return
    first = next((n for n in range(len(text.lines)) if _option(text, n)[0] == "results"), None)
    if first is not None:
        yield from _found(_LISTED, text, first, _option(text, first)[1])
        for line in range(first + 1, len(text.lines)):
            if not text.lines[line].startswith((" ", "- ")):
                return
            yield from _found(_LISTED, text, line)
