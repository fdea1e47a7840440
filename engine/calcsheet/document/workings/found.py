"""A function that `fit` or `dsolve` found: its formula or its equation, and the evidence."""

import math
from collections.abc import Sequence
from dataclasses import replace

from calcsheet.document.context import Context
from calcsheet.document.model import Block, InlineMath, Inlines, Paragraph
from calcsheet.document.notation import math as m
from calcsheet.document.notation.expressions import EQUALS, MathPrinter
from calcsheet.document.notation.math import Math, row
from calcsheet.document.notation.numbers import unit_inline
from calcsheet.document.notation.precision import ALL_DIGITS, shown_value, to_digits
from calcsheet.document.phrases import joined, phrase, stopped
from calcsheet.document.steps.equations import equation
from calcsheet.document.steps.naming import function_head
from calcsheet.document.substitution import bracketed
from calcsheet.document.substitution.operands import signed_number
from calcsheet.evaluation.value import Origin, Procedure
from calcsheet.functions.calculus.equations import Derivative
from calcsheet.functions.calculus.odes import Integrated
from calcsheet.functions.calculus.operators import DIFF
from calcsheet.functions.fitting import Fitted
from calcsheet.numerics.trajectories import AGREEMENT, METHOD
from calcsheet.sheet.model import Function
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.tree import Call, Expr, Name, Number


def found_procedure(context: Context, function: Function) -> Procedure | None:
    found = context.evaluation.values.get(function.key)
    return found if function.together and isinstance(found, Procedure) and found.origin else None


def found_formula(context: Context, function: Function, found: Procedure) -> tuple[Math, Expr]:
    """What stands in the numbered line, and a tree with the names that its legend explains."""
    notation, call = _notation(context, function), function.expression
    assert isinstance(call, Call)
    if isinstance(origin := found.origin, Fitted):
        polynomial = notation.math(_polynomial(context, function, origin))
        return row(function_head(context, function), EQUALS, polynomial), syntax.Items(())
    assert isinstance(origin, Integrated)
    own = next(each for each in origin.equations if each.highest.function is function)
    others = [*syntax.children(call.arguments[1])[1:], *(s.value for s, _, _ in origin.starts)]
    named = syntax.Items((*own.sides, *others * (function.key == function.together[0])))
    return notation.math(syntax.Comparison(own.sides[0], (("==", own.sides[1]),))), named


def found_blocks(context: Context, function: Function, found: Procedure) -> list[Block]:
    """What follows the formula. In a system, it follows the last equation."""
    if isinstance(origin := found.origin, Fitted):
        return [Paragraph(_fit_note(context, function, origin), "note")]
    assert isinstance(origin, Integrated)
    if function.key != function.together[-1]:
        return []
    notation = _notation(context, function)
    starts = []
    for start, _, value in origin.starts:
        at = m.Fenced("(", notation.math(start.point), ")")
        sides = [row(_primed(context, start.of), at), notation.math(start.value)]
        if syntax.keys_in(start.value):
            sides.append(notation.math(context.rounded(value)))
        starts.append(InlineMath(m.separated(EQUALS, sides)))
    label = "ode_starts" if starts[1:] else "ode_start"
    notes = [stopped(context.say(label, values=joined("; ", starts)))]
    notes.append(_span(context, function, origin))
    if context.show(function) != "full":
        return [Paragraph(joined(" ", notes), "note")]
    method = context.say(
        "ode_system_method" if function.together[1:] else "ode_method",
        method=METHOD,
        tolerance=context.number(Number(f"{origin.tolerance:.0e}")),
        agreement=context.number(Number(f"{AGREEMENT:.0e}".replace("e-0", "e-"))),
    )
    blocks: list[Block] = [Paragraph(joined(" ", [*notes, method]), "note")]
    from calcsheet.analysis.symbolic.differential import solution_form  # loads more of SymPy

    if form := solution_form(context.evaluation.values, found, origin):
        closed = row(function_head(context, function), EQUALS, notation.math(bracketed(form)))
        blocks.append(Paragraph(phrase(context.say("ode_closed"), ":"), "lead"))
        blocks.append(equation(context, closed, "."))
    return blocks


def _primed(context: Context, of: Derivative) -> Math:
    symbol = context.symbol(of.function.key)
    return row(symbol, m.Atom("′" * of.order, "upright")) if of.order else symbol


def _notation(context: Context, function: Function) -> MathPrinter:
    """In an equation, an unknown prints as T, and its derivative as dT/dt."""
    notation, found = context.notation_in(function), found_procedure(context, function)
    if not (found and isinstance(found.origin, Integrated)):
        return notation
    looks: dict[object, Math] = {}
    for top in (each.highest for each in found.origin.equations):
        name, by = Name(top.function.key), Name(function.parameters[0])
        looks[replace(top, order=0).key] = notation.math(name)
        for order in range(1, top.order + 1):
            slope = syntax.call(DIFF, name, by, Number(str(order)))
            looks[replace(top, order=order).key] = notation.math(slope)
    return replace(notation, symbol=lambda key: looks.get(key) or notation.symbol(key))


def _span(context: Context, function: Function, origin: Origin) -> Inlines:
    low, high = map(context.amount, origin.span)
    variable = InlineMath(context.notation_in(function).symbol(function.parameters[0]))
    return stopped(context.say("found_span", variable=variable, low=low, high=high))


def _fit_note(context: Context, function: Function, origin: Fitted) -> Inlines:
    call = function.expression
    assert isinstance(call, Call)
    # Enough places to tell 0.99997 from 1.
    places = max(4, 1 - math.floor(math.log10(max(1 - origin.r_squared, 1e-9))))
    share = f"{max(origin.r_squared, 0):.{places}f}" if origin.r_squared < 1 - 1e-9 else "1"
    r_squared = syntax.Power(Name("R"), Number("2"))
    plain = MathPrinter(context.language)
    notes = [
        context.say(
            "fit_method",
            ys=context.inline(call.arguments[1]),
            xs=context.inline(call.arguments[0]),
            count=str(origin.count),
            quality=InlineMath(row(plain.math(r_squared), EQUALS, plain.math(Number(share)))),
            deviation=context.number(shown_value(origin.deviation, 2)),
        ),
        _span(context, function, origin),
    ]
    if (unit := origin.span[0].unit).offset:
        variable = InlineMath(plain.symbol(function.parameters[0]))
        scale = unit_inline(unit, context.language)
        notes.append(context.say("calculus_scale", variable=variable, unit=scale))
    return joined(" ", map(stopped, notes))


def _polynomial(context: Context, function: Function, origin: Fitted) -> Expr:
    digits = function.options.digits or context.digits
    texts = _enough_digits(origin, digits)
    x, terms = Name(function.parameters[0]), []
    for n, (text, value) in enumerate(zip(texts, origin.coefficients, strict=True)):
        unit = value.unit if value.unit.factors else None
        if not n:
            first = signed_number(text, unit)
        elif value.si:
            power = x if n == 1 else syntax.Power(x, Number(str(n)))
            terms.append((text, syntax.Factors(Number(text.lstrip("-"), unit), (("*", power),))))
    rest = tuple(("-", t) if text[0] == "-" else ("+", t) for text, t in terms)
    return syntax.Terms(first, rest) if rest else first  # type: ignore[arg-type]


def _enough_digits(origin: Fitted, digits: int) -> Sequence[str]:
    """Large terms may cancel, so digits are added until the printed ones give the values."""
    numbers = [value.shown for value in origin.coefficients]
    zero = float(origin.span[0].unit.offset)
    unit = origin.span[0].unit
    low, high = ((x.si - zero) / float(unit.scale) for x in origin.span)
    points = [low + (high - low) * k / 16 for k in range(17)]

    def heights(coefficients: Sequence[float]) -> list[float]:
        return [math.fsum(c * x**n for n, c in enumerate(coefficients)) for x in points]

    exact = heights(numbers)
    allowed = 10.0**-digits * max(map(abs, exact))
    for count in range(digits, ALL_DIGITS + 1):
        texts = [to_digits(number, count) for number in numbers]
        printed = heights([*map(float, texts)])
        if all(abs(a - b) <= allowed for a, b in zip(printed, exact, strict=True)):
            break
    return texts
