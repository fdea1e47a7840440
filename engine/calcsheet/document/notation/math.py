"""The math tree: how a formula looks, with no sizes. It feeds boxes, MathML and OMML alike."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from dataclasses import field, replace
from typing import Literal, assert_never

from calcsheet.frozen import frozen
from calcsheet.syntax.marks import Mark


@frozen
class Atom:
    """Plain letters or digits, already in the document's language. Only a variable is italic."""

    text: str
    style: Literal["variable", "upright", "number", "function", "unit", "words"]
    mark: Mark | None = field(default=None, compare=False)


@frozen
class Operator:
    """The role sets the spacing and whether a line may break here.

    A `sign` is unary. A `tight` one is the dot in 1,2·10⁻⁵ or inside a unit: it never breaks.
    """

    text: str
    role: Literal["relation", "additive", "product", "sign", "separator", "tight"]
    mark: Mark | None = field(default=None, compare=False)


@frozen
class Space:
    """A gap that never breaks: thin before a unit, wide before a condition."""

    size: Literal["thin", "word", "wide"] = "thin"


@frozen
class Row:
    items: tuple[Math, ...]


@frozen
class Fraction:
    numerator: Math
    denominator: Math


@frozen
class Scripts:
    base: Math
    subscript: Math | None = None
    superscript: Math | None = None


@frozen
class Radical:
    body: Math
    index: Math | None = None


@frozen
class Fenced:
    """Brackets that stretch: ( ) [ ] { } | ⌈ ⌉ ⌊ ⌋, or an empty string for none."""

    opening: str
    body: Math
    closing: str


@frozen
class BigOperator:
    sign: Literal["∑", "∏", "∫"]
    body: Math
    lower: Math | None = None
    upper: Math | None = None


@frozen
class Cases:
    """Rows behind a left brace, each a value and its condition; a system has no conditions."""

    rows: tuple[tuple[Math, Math | None], ...]


@frozen
class Grid:
    """The entries of a matrix, centred in their columns. Its brackets are a Fenced around it."""

    rows: tuple[tuple[Math, ...], ...]


@frozen
class Symbol:
    """A defined name. It looks like its body; on screen it links to its definition."""

    body: Math
    anchor: str
    tooltip: str = ""


Math = (
    Atom
    | Operator
    | Space
    | Row
    | Fraction
    | Scripts
    | Radical
    | Fenced
    | BigOperator
    | Cases
    | Grid
    | Symbol
)


def row(*items: Math) -> Math:
    """The items side by side, with nested rows spliced in."""
    flat: list[Math] = []
    for item in items:
        if type(item) is Row:
            flat += item.items
        else:
            flat.append(item)
    return flat[0] if len(flat) == 1 else Row(tuple(flat))


def side_by_side(math: Math) -> list[Math]:
    """The items of a row; of anything else, itself alone."""
    return list(math.items) if isinstance(math, Row) else [math]


def separated(separator: Math, items: Iterable[Math]) -> Math:
    return row(*[part for item in items for part in (separator, item)][1:])


def with_accents(text: str) -> list[tuple[str, str]]:
    """Each character, and the combining marks that stand over it."""
    letters: list[tuple[str, str]] = []
    for char in text:
        if letters and unicodedata.combining(char) == 230:  # Unicode's class for "above"
            letters[-1] = letters[-1][0], letters[-1][1] + char
        else:
            letters.append((char, ""))
    return letters


def unlinked(math: Math) -> Math:
    """A symbol without its link and tooltip."""
    return math.body if isinstance(math, Symbol) else math


def with_mark(math: Math, name: str, opens: bool = True) -> Math:
    """A number or its unit, marked as stating the result of this name, if there is one."""
    return marked_as(math, Mark(name, opens)) if name else math


def marked_as(math: Math, first: Mark | None) -> Math:
    """Its first piece takes this mark, and the others continue it."""
    if first is None:
        return math
    coming, later = first, first.continued()

    def visit(node: Math) -> Math:
        nonlocal coming
        match node:
            case Atom():
                mark, coming = coming, later
                return Atom(node.text, node.style, mark)
            case Operator():
                mark, coming = coming, later
                return Operator(node.text, node.role, mark)
            case Row():
                return Row(tuple(map(visit, node.items)))
            case Fenced():
                return replace(node, body=visit(node.body))
            case Scripts(superscript=power):
                return replace(node, base=visit(node.base), superscript=power and visit(power))
            case Space() | Fraction() | Radical() | BigOperator() | Cases() | Grid() | Symbol():
                return node  # a space has no ink, and a number has none of the others
        assert_never(node)

    return visit(math)
