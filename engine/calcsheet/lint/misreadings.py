"""Lints for text that the engine reads otherwise than its author probably meant.

They cover spellings from other tools, a missing ° or %, and temperatures mixed with differences.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

from calcsheet.errors import Problem, warning
from calcsheet.evaluation.arithmetic import FAILURES, routine_for
from calcsheet.evaluation.builtin import scale_of
from calcsheet.evaluation.marks import marked_unit
from calcsheet.evaluation.references import variables
from calcsheet.evaluation.result import Evaluation, Step
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.typecheck.display import factors_of, gives_angle, is_degrees, is_share
from calcsheet.evaluation.typecheck.temperatures import hints_a_difference, hints_a_temperature
from calcsheet.evaluation.value import PLAIN, POINT, Scalar
from calcsheet.functions import vectors
from calcsheet.sheet.model import Definition, Formula, Function, local_names
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key
from calcsheet.syntax.names import NAME, name_key
from calcsheet.syntax.patterns import late_pattern
from calcsheet.syntax.tree import Call, Expr, Number, Terms, key_of, ungrouped, walk
from calcsheet.syntax.unit_suffix import USUAL_UNITS
from calcsheet.units import DIMENSIONLESS, TEMPERATURE, Unit, unit_text

_TWO_NUMBERS = late_pattern(r"\[ *-?[0-9.]+(?:,| +-)[0-9]")
WORD_AFTER_A_NUMBER = late_pattern(rf"([0-9.,]+) +({NAME.pattern})")
_LARGEST_RISE = 200  # kelvins: a likelier rise than it is a temperature, at -73 °C
_ICE_POINT = 273.15
_TURNS = (Number("90"), Number("180"), Number("360"))


class Evaluated:
    """An evaluation, with the questions that the lints ask of it."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation, self.values = evaluation, evaluation.values
        self.definitions = evaluation.sheet.definitions

    def value(self, key: Key) -> Scalar | None:
        """Of a vector, its first row."""
        return self.values.scalar(self.evaluation.sample(key))

    def number(self, node: Expr) -> float:
        with suppress(KeyError, *FAILURES):
            return routine_for(node)(self.values.numbers())
        return math.nan

    def kept_unit(self, node: Expr) -> Unit | None:
        is_text = isinstance(ungrouped(node), syntax.String)
        return None if is_text else self.evaluation.checker.kept_unit(node)

    def is_point(self, node: Expr) -> bool:
        is_operand = not (syntax.children(node) or isinstance(node, syntax.String))
        return is_operand and self.evaluation.checker.of(node).has_points


def decimals(known: Evaluated, call: Call) -> Iterator[Problem]:
    """In Python and in spreadsheets, round(x, 2) keeps two decimals."""
    match call.arguments:
        case (_, syntax.Signed("-", Number(step, None))):
            hint = "Give the multiple itself, such as 100."
        case (x, Number(step, None)) if step in ("1", "2", "3", "4") or (
            step in ("5", "6") and abs(known.number(x)) < int(step)
        ):
            tenth = f"{10 ** -int(step):.{step}f}"
            hint = f"For decimals the step is {tenth}; {step}.0 is taken as meant."
        case _:
            return
    message = f"{quoted(call)} rounds to a multiple of {step}, not to decimals"
    yield warning("round-step", call.place, message, hint)


def unit_or_name(
    known: Evaluated, formula: Formula | Function, value: Scalar | None
) -> Iterator[Problem]:
    """`0.5 m*v^2` with a mass m. In a sum or before an arrow, the dimensions would tell."""
    tree = formula.expression
    local = {*local_names(formula), *variables(tree)}
    is_checked = formula.unit or (value and value.unit.dimension == DIMENSIONLESS)
    # P*24 h is plain, as 2*0.7 t beside a thickness t is not. Nor is 1 m a product.
    products = (node for node in walk(tree) if isinstance(node, syntax.Factors))
    last = {id(node.rest[-1][1]) for node in products if node.rest[-1][0] == "*"}
    for _, factor in _all_factors(tree):
        if not (isinstance(factor, Number) and factor.unit):
            continue
        typed = WORD_AFTER_A_NUMBER.match(factor.place.text, factor.place.column - 1)
        if not typed or (key := name_key(typed[2])) == formula.key:
            continue
        if len(factor.unit.factors) > 1:
            continue
        named = known.value(key)
        is_alike = named and named.unit.dimension == factor.unit.dimension
        is_plain = is_checked or (id(factor) in last and typed[2] in USUAL_UNITS)
        if factor.text != "1" and (is_alike or (not is_plain and (named or key in local))):
            number, word = typed.groups()
            message = f"in {number} {word}, {word} is the unit, and not the name in this sheet"
            hint = f"Write {number}*{word} for the product, or {number} [{word}] for the unit."
            yield warning("unit-or-name", factor.place, message, hint)


def unpaired(known: Evaluated, step: Step) -> Iterator[Problem]:
    """With f(x) = sum(x*w), f(v) is not the sum of v*w."""
    for call in (part for part in walk(step.taken) if isinstance(part, Call)):
        function = known.definitions.get(call.function)
        if not isinstance(function, Function):
            continue
        pairs = zip(function.parameters, call.arguments, strict=True)
        given = {name for name, part in pairs if known.values.vector(key_of(part))}
        for total in walk(function.expression):
            if syntax.calls(total, vectors.SUM, vectors.MEAN):
                keys = set(map(key_of, walk(total)))
                lengths = {len(known.values.rows(key)) for key in keys - {*function.parameters}}
                if keys & given and len(step.rows) in lengths:
                    message = f"{quoted(call)} gives {quoted(total)} one row at a time"
                    hint = "To pair the rows of two vectors, write the sum outside a function."
                    yield warning("unpaired-rows", call.place, message, hint)


def lone_row(vector: syntax.Items) -> Iterator[Problem]:
    """[10,20] where the comma is decimal, and [1 -2]."""
    if _TWO_NUMBERS.match(vector.place.text, vector.place.column - 1):
        message = f"this vector has one row, {quoted(vector.items[0])}"
        yield warning("one-row", vector.place, message, "Put a semicolon between its rows.")


def split_number(product: syntax.Factors) -> Iterator[Problem]:
    """σ/2.1·10^5 divides by 2.1 alone."""
    for (sign, divisor), (then, power) in zip(product.rest, product.rest[1:], strict=False):
        is_ten = isinstance(power, syntax.Power) and power.base == Number("10")
        is_ten |= isinstance(power, Number) and bool(power.unit) and power.text.startswith("1e")
        is_bare = isinstance(divisor, Number) and divisor.unit is None
        if (sign, then) == ("/", "*") and is_ten and is_bare:
            message = f"{quoted(power)} multiplies here: only {quoted(divisor)} is below the line"
            yield warning("split-number", power.place, message, "Put brackets round what is meant.")


def _all_factors(tree: Expr) -> Iterator[tuple[int, Expr]]:
    yield from factors_of(tree)
    for node in walk(tree):
        if isinstance(node, syntax.Factors):
            yield from factors_of(node)
        elif isinstance(node, Call) and "limits" in syntax.kinds_of(node):
            yield from factors_of(node.arguments[0])


def bare_degrees(known: Evaluated, call: Call) -> Iterator[Problem]:
    """An angle with no degree sign: sin(30), and tan(45° - φ/2) with φ = 30."""
    angle = ungrouped(call.arguments[0])
    for term in syntax.children(angle) if isinstance(angle, Terms) else (angle,):
        (_, first), *rest = factors_of(term)
        is_part = all(f in (Number("2"), Number("3"), Number("4")) for _, f in rest)
        if is_part and _is_typed_bare(known, first) and abs(known.number(first)) > math.tau:
            message = f"{quoted(first)} has no unit, so {call.function} takes it as radians"
            yield warning(
                "bare-degrees", first.place, message, "Give the angle its unit, ° or rad."
            )


def radians_from_degrees(terms: Terms) -> Iterator[Problem]:
    """Degrees with no sign beside an angle in radians: 180 - 2*asin(x)."""
    if terms.first not in _TURNS:
        return
    parts = (part for _, term in terms.rest for part in walk(term))
    is_converted = any(part in (Number("180"), Number("57.3")) for part in parts)
    if not is_converted and any(map(gives_angle, walk(terms))):
        message = f"{quoted(terms.first)} has no unit, so it counts as radians"
        yield warning("bare-turn", terms.place, message, f"Write {quoted(terms.first)}°.")


def share_added(known: Evaluated, terms: Terms) -> Iterator[Problem]:
    """A pocket calculator makes 110 of 100 + 10 %."""
    whole, share = terms.first, terms.rest[-1][1]
    unit = known.kept_unit(share)
    if unit and is_share(unit) and _is_typed_bare(known, whole) and known.number(whole) >= 10:
        message = f"{quoted(share)} is taken as a share of 1, not of {quoted(whole)}"
        yield warning(
            "percent-added", terms.place, message, f"For that, multiply by (1 + {quoted(share)})."
        )


def bare_beside_a_share(known: Evaluated, one: Expr, other: Expr) -> Iterator[Problem]:
    unit = known.kept_unit(other)
    if not unit or not (is_share(unit) or is_degrees(unit)):
        return
    if any(known.kept_unit(part) for part in walk(one)):
        return
    bare, si = abs(known.number(one)), abs(known.number(other))
    least = math.tau if is_degrees(unit) else 10 * unit.size if _is_typed_bare(known, one) else 2
    # It is nearer to the number of per cents than to the fraction. `u <= 1` is meant as typed.
    if bare > least and 0 < si < bare * math.sqrt(unit.size) and (bare != 1 or si < 0.001):
        symbol = unit_text(unit, "en")
        message = f"{quoted(one)} has no unit, so it counts as {bare / unit.size:.6g} {symbol}"
        yield warning(
            "bare-limit", one.place, message, f"Give it in {symbol}, as the other side is."
        )


def unlisted_shares(known: Evaluated, step: Step) -> Iterator[Problem]:
    listed = step.formula.options.empirical or {}
    for part in walk(step.taken):
        value = known.value(key_of(part))
        if value and is_share(value.unit) and key_of(part) not in listed:
            name, symbol = quoted(part), unit_text(value.unit, "en")
            message = f"`empirical:` does not list {name}, so it counts as {value.si:.6g}"
            yield warning(
                "unlisted-percent",
                part.place,
                message,
                f"Add `{name} in {symbol}`, or `{name} in 1`.",
            )


def _is_typed_bare(known: Evaluated, node: Expr) -> bool:
    node = ungrouped(node)
    if isinstance(node, Number):
        return node.unit is None
    value = known.values.scalar(key_of(node))
    return value is not None and bool(value.typed) and not value.unit.factors


def misnamed(definition: Definition, value: Scalar) -> Iterator[Problem]:
    """A name that suggests a difference holds a temperature: dT = 20 °C."""
    if value.kind is POINT and hints_a_difference(definition.key):
        message = f"{definition.name} is read as a temperature, and not as a difference"
        yield warning(
            "not-a-difference", definition.place, message, "Start its name with Δ, or give it in K."
        )


def rise_on_a_scale(known: Evaluated, mark: Call) -> Iterator[Problem]:
    """A likely difference is converted as a temperature: 30 K under `empirical: x in °C`."""
    operand = mark.arguments[0]
    is_named = hints_a_temperature(key_of(operand))
    if marked_unit(mark).offset and not is_named and _may_be_a_rise(known, operand):
        yield _taken_as_absolute(known, operand)


def rise_beside_a_point(known: Evaluated, one: Expr, other: Expr) -> Iterator[Problem]:
    """A likely difference is compared with a temperature: a rise of 80 K < 65 °C."""
    is_warm = known.is_point(ungrouped(other)) and known.number(other) >= _ICE_POINT
    if is_warm and not isinstance(ungrouped(one), Number) and _may_be_a_rise(known, one):
        yield _taken_as_absolute(known, one)


def shifted_wrongly(known: Evaluated, tree: Expr, value: Scalar) -> Iterator[Problem]:
    """kelvin(t) + 273 K, and α*(t - 20 K) for α*(t - 20 °C)."""
    parts = list(walk(tree))

    def is_rise() -> bool:
        converts = any(scale_of(p) or (isinstance(p, Call) and not p.builtin) for p in parts)
        is_other = value.unit.dimension != TEMPERATURE and not converts
        return is_other and sum(map(known.is_point, parts)) == 1

    for terms in (part for part in parts if isinstance(part, Terms)):
        first, (sign, second) = terms.first, terms.rest[0]
        if scale_of(first) == "K":
            if sign == "+" and 273 <= known.number(second) <= 273.2:
                message = f"{quoted(first)} is absolute already, and is shifted again"
                yield warning(
                    "shifted-twice", second.place, message, f"Leave out {quoted(second)}."
                )
        elif known.is_point(first) and is_rise() and _may_be_a_rise(known, second):
            yield _taken_as_absolute(known, second)


def unshifted(known: Evaluated, step: Step, value: Scalar) -> Iterator[Problem]:
    """`t - 5 °C` and `celsius(t)` are differences. That shows only on another scale."""
    worked = ungrouped(step.worked)
    is_named = hints_a_temperature(step.formula.key)
    if scale_of(worked) == "°C":
        is_doubtful = value.unit.size != 1
    elif key_of(worked):
        source = known.values[key_of(worked)].unit
        is_doubtful = hints_a_temperature(key_of(worked)) and source != value.unit
    else:
        typed = [p.unit for p in walk(worked) if isinstance(p, Number) and p.unit]
        scales = [unit.as_difference() for unit in typed if unit.offset]
        is_doubtful = is_named and bool(scales) and value.unit not in scales
    if is_doubtful and value.unit.dimension == TEMPERATURE:
        message = f"{step.formula.name} is a difference, so no zero is shifted to convert it"
        hint = "If so, start its name with Δ. A temperature less 5 degrees is t - 5 K."
        yield warning("not-shifted", step.formula.place, message, hint)


def _may_be_a_rise(known: Evaluated, node: Expr) -> bool:
    """Whether it is a small number of kelvins that is not known to be absolute."""
    for part in walk(node):
        value = known.values.scalar(key_of(part))
        if (value and value.kind is not PLAIN) or known.is_point(part):
            return False
        if scale_of(part) == "K":
            return False
    return known.number(node) < _LARGEST_RISE


def _taken_as_absolute(known: Evaluated, node: Expr) -> Problem:
    celsius = f"{known.number(node) - _ICE_POINT:.4g} °C"
    message = f"{quoted(node)} is taken as an absolute temperature, {celsius}"
    hint = f"If so, write kelvin({quoted(node)}). Otherwise give both in K, or both in °C."
    return warning("taken-as-absolute", node.place, message, hint)
