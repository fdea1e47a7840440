"""Displayed equations, and the invisible marks by which `verify` finds results in a PDF."""

from collections.abc import Sequence
from dataclasses import replace

from calcsheet.document.context import Context
from calcsheet.document.model import Block, Equation, InlineMath, Inlines, Legend, ResultWords
from calcsheet.document.notation import math as m
from calcsheet.document.notation.expressions import EQUALS, equalities
from calcsheet.document.notation.math import Atom, Math, row
from calcsheet.document.notation.numbers import has_unit
from calcsheet.document.plain import qualified_name
from calcsheet.document.substitution.rounding import unrounded
from calcsheet.sheet.model import Check, Statement, Words
from calcsheet.syntax.keys import Element, Key, definition_of, split
from calcsheet.syntax.tree import Expr, Number, String, ungrouped


def equation(context: Context, math: Math, mark: str, number: str = "") -> Equation:
    """In the gost form a formula is part of a sentence. The dot of мм вод. ст. also ends one."""
    last = m.side_by_side(math)[-1]
    has_stop = mark == "." and isinstance(last, Atom) and last.text.endswith(".")
    return Equation(math, number, mark if context.style == "gost" and not has_stop else "")


def numbered(
    context: Context, statement: Statement, math: Math, legend: Sequence[Block] = ()
) -> list[Block]:
    """The statement's own equation. A legend goes on with its sentence."""
    number = context.numbering.of(statement)
    mark = "," if legend and isinstance(legend[0], Legend) else "."
    line = equation(context, math, mark, number.text if number else "")
    return [replace(line, is_whole=True) if isinstance(statement, Check) else line, *legend]


def chain(
    context: Context,
    key: Key,
    working: list[Expr],
    result: Number | String,
    head: Math | None = None,
) -> Math:
    """symbol = formula = substitution = result, without repeated parts.

    A formula that ends by rounding reads: = 272.7; take 272.5 MPa.
    """
    before = unrounded(context.evaluation, key, context.mode) if working else None
    numbers = context.substitution(definition_of(key)) if before else None
    if before and all(part is numbers or ungrouped(part) == before.call for part in working):
        given = ungrouped(before.call.arguments[0])
        working = [before.substitution if part is numbers else given for part in working]
    else:
        before = None
    parts: list[Expr] = []
    for part in working:
        bare = ungrouped(part)
        is_result = (
            isinstance(bare, Number)
            and isinstance(result, Number)
            and (not has_unit(bare) or bare.unit == result.unit)
        )
        if not is_result and part not in parts:
            parts.append(part)
    stated = context.notation.math(result)
    if isinstance(result, Number):
        stated = marked(context, key, stated)
    last = stated
    taken: list[Math] = []
    if before and before.is_changed:
        keeps_unit = context.mode == "units"
        last = context.notation.math(before.number if keeps_unit else Number(before.number.text))
        words = Atom(context.labels["rounded_taken"], "words")
        taken = [m.Operator(";", "separator"), words, m.Space("word"), stated]
    # A side that prints like the result gives way to it, as the result has the marks.
    sides = (last if side == last else side for side in map(context.notation.math, parts))
    head = head or context.symbol(definition_of(key))
    return row(head, EQUALS, equalities([*sides, last]), *taken)


def equation_list(context: Context, forms: list[Math]) -> list[Block]:
    """Each on its own line, with semicolons between them and a full stop after the last."""
    return [equation(context, form, ";" if forms[n:] else ".") for n, form in enumerate(forms, 1)]


def marked(context: Context, key: Key, math: Math) -> Math:
    """`math` is the value of `key`, which may be a row's, with or without its unit."""
    return m.with_mark(math, result_name(context, key))


def marked_inline(context: Context, key: Key, value: Inlines) -> Inlines:
    """As `marked`. The value is the first of the inlines."""
    return _named(value, result_name(context, key))


def marked_aside(context: Context, key: str, part: str, row: int, value: Inlines) -> Inlines:
    """A number of one candidate or one run of a definition. `part` is its key in the JSON."""
    name = result_name(context, key)
    return _named(value, f"{name}/{part}[{row}]") if name and context.run is None else value


def _named(value: Inlines, name: str) -> Inlines:
    first = value[0]
    if not name:
        return value
    if isinstance(first, InlineMath):
        return (InlineMath(m.with_mark(first.math, name)), *value[1:])
    if isinstance(first, Words):
        return (ResultWords(first.text, bold=first.bold, name=name, ties=first.ties), *value[1:])
    return value


def result_name(context: Context, key: Key) -> str:
    """As the JSON has it. What lies deeper than a single value of a run is not in the JSON."""
    owner, member = split(key)
    if owner in context.runs and isinstance(member, Element):
        return result_name(context.runs[owner][member.row], member.vector)
    name = qualified_name(context, context.sheet.definitions[definition_of(key)])
    outer = context.outer
    while outer and outer.run is None:
        outer = outer.outer
    if outer or (context.run is not None and isinstance(key, Element)):
        return ""
    row = key.row if isinstance(key, Element) else context.run
    return name if row is None else f"{name}[{row}]"
