"""A tree as one line in the sheet's syntax, with decimal points."""

from collections.abc import Iterator
from enum import IntEnum, auto
from typing import assert_never

from calcsheet.syntax.tree import (
    IMAGINARY,
    POLAR,
    Call,
    Choice,
    Comparison,
    Expr,
    Factors,
    Group,
    Index,
    Items,
    Logic,
    Member,
    Name,
    Number,
    Power,
    Ref,
    Signed,
    String,
    Terms,
    key_of,
    reads_as_fraction,
)
from calcsheet.syntax.unit_suffix import needs_brackets
from calcsheet.units import Unit, parse_unit, unit_source


class _Binding(IntEnum):
    ANY = auto()
    OR = auto()
    AND = auto()
    COMPARISON = auto()
    SUM = auto()
    PRODUCT = auto()
    SIGN = auto()
    POWER = auto()
    ATOM = auto()


def source_text(expression: Expr) -> str:
    """A parsed tree reads back equal. A tree built otherwise gets the brackets that it needs."""
    return _text(expression, _Binding.ANY)


def _binding(node: Expr) -> _Binding:
    match node:
        case Name() | Ref() | Group() | Member() | String() | Index() | Items() | Choice():
            return _Binding.ATOM
        case Number():
            return _Binding.SIGN if node.unit or node.text[0] in "+-" else _Binding.ATOM
        case Logic():
            return _Binding.OR if node.word == "or" else _Binding.AND
        case Comparison():
            return _Binding.COMPARISON
        case Terms():
            return _Binding.SUM
        case Factors():
            return _Binding.PRODUCT
        case Call(arguments=(Number(unit=Unit()),)) if node.function == IMAGINARY:
            return _Binding.SIGN
        case Call():
            return _Binding.PRODUCT if node.function == POLAR else _Binding.ATOM
        case Signed():
            return _Binding.SIGN
        case Power():
            return _Binding.POWER
    assert_never(node)


def _text(node: Expr, least: int, before_factor: bool = False) -> str:
    """`before_factor`: a * or / follows, which a bare unit would take as its own."""
    if _binding(node) < least:
        return f"({source_text(node)})"
    match node:
        case Number():
            unit = unit_suffix(node.unit, is_fenced=before_factor) if node.unit else ""
            digits = f"({node.text} ± {node.uncertainty})" if node.uncertainty else node.text
            return f"{digits} {unit}".rstrip()
        case Name() | Member() | Ref():
            return str(key_of(node))
        case String():
            return f'"{node.text}"'
        case Group():
            return f"({source_text(node.inner)})"
        case Signed(operand=Number(text, unit) as point) if unit and unit.offset and text[0] != "-":
            return f"{node.sign}({source_text(point)})"
        case Signed():
            return node.sign + _text(node.operand, _Binding.SIGN, before_factor)
        case Terms() | Comparison():
            tighter = _binding(node) + 1
            rest = (f" {sign} {_text(operand, tighter)}" for sign, operand in node.rest)
            return _text(node.first, tighter) + "".join(rest)
        case Factors():
            return "".join(_factors(node))
        case Power():
            last = node.exponent.operand if isinstance(node.exponent, Signed) else node.exponent
            has_unit = isinstance(last, Number) and last.unit
            exponent = _text(node.exponent, _Binding.ATOM if has_unit else _Binding.SIGN)
            return f"{_text(node.base, _Binding.ATOM)}^{exponent}"
        case Call(arguments=(number,)) if node.function == IMAGINARY:
            digits, space, unit = _text(number, _Binding.ANY, before_factor).partition(" ")
            return f"{digits}j{space}{unit}"
        case Call() if node.function == POLAR:
            return " ∠ ".join(_text(part, _Binding.SIGN) for part in node.arguments)
        case Call():
            named = (f"{key}={source_text(value)}" for key, value in node.keywords)
            return f"{node.function}({', '.join((*map(source_text, node.arguments), *named))})"
        case Index():
            return f"{source_text(node.target)}[{', '.join(map(source_text, node.positions))}]"
        case Items():
            return f"[{', '.join(map(source_text, node.items))}]"
        case Logic():
            tighter = _binding(node) + 1
            return f" {node.word} ".join(_text(operand, tighter) for operand in node.operands)
        case Choice():
            return _choice(node, stands_alone=least == _Binding.ANY)
    assert_never(node)


def _factors(node: Factors) -> Iterator[str]:
    above: Expr | None = None
    for index, (sign, factor) in enumerate((("", node.first), *node.rest)):
        is_fraction = sign == "/" and above is not None and reads_as_fraction(above, factor)
        least = _Binding.ATOM if is_fraction else _Binding.SIGN
        yield sign + _text(factor, least, index < len(node.rest))
        above = None if sign == "/" else factor


def unit_suffix(unit: Unit, *, is_fenced: bool) -> str:
    """As it follows a number: in square brackets if asked, or if it needs them."""
    text = unit_source(unit)
    is_difference = text in ("°C", "°F") and unit != parse_unit(text)
    text = "Δ" + text if is_difference else text
    return f"[{text}]" if text and (is_fenced or needs_brackets(text)) else text


def _choice(node: Choice, stands_alone: bool) -> str:
    pairs = [
        (_text(value, _Binding.OR), _text(when, _Binding.OR) if when else "True")
        for value, when in node.branches
    ]
    if stands_alone and len(pairs) > 1 and node.branches[-1][1] is None:
        return "".join(f"{value} if {when} else " for value, when in pairs[:-1]) + pairs[-1][0]
    return f"Piecewise({', '.join(f'({value}, {when})' for value, when in pairs)})"
