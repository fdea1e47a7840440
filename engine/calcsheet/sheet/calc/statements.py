"""One statement: an input, a formula, a function or a check."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from calcsheet.errors import NOWHERE, Place, SheetError, error_at
from calcsheet.language import Language
from calcsheet.sheet.calc.uncertain import read_uncertain
from calcsheet.sheet.model import Check, Formula, Function, Input, Statement
from calcsheet.syntax import numerals
from calcsheet.syntax.cursor import LOST_LETTER, OPENS_TEXT, Cursor
from calcsheet.syntax.mixed import read_mixed
from calcsheet.syntax.names import KEYWORDS, NAME, is_reserved, name_key
from calcsheet.syntax.parser import (
    as_condition,
    is_condition,
    read_expression,
    refuse_whole_sides,
    with_unit,
)
from calcsheet.syntax.patterns import late_pattern
from calcsheet.syntax.tree import (
    PI,
    Call,
    Expr,
    Items,
    Member,
    Name,
    Number,
    children,
    defined_by,
    is_typed_vector,
    kinds_of,
    limits_of,
)
from calcsheet.syntax.unit_suffix import doubt_names_in_unit, read_reciprocal, unit_of
from calcsheet.units.unit import Unit

DEFINITION = late_pattern(rf"\s*({NAME.pattern})(?:\s*\(([^()]*)\)|\[([^][]*)\])?\s*=(?!=)")
UNKNOWNS = late_pattern(rf"\s*({NAME.pattern}(?:\s*[,;]\s*{NAME.pattern})+)\s*=(?!=)")
CHECK = late_pattern(r"\s*check\b", re.IGNORECASE)
_ARROW = late_pattern("->|→")
_TEXT_OR_ARROW = late_pattern(rf'{OPENS_TEXT}"[^"]*"|{_ARROW.pattern}')
_LIST = late_pattern(r"\[[^\[\]]*\]")
_UNIT_IN_LIST = late_pattern(r"(?:[^,;]|,(?=[0-9]))+")
_RANGE = late_pattern(r"\s*([0-9][0-9.,]*+)(?:[–—]|\s*÷\s*)([0-9][0-9.,]*+)[^-+*/^()]*(?:->.*)?$")
_IN_PARTS = late_pattern(r"\s*[0-9]++(?: [0-9]+/[0-9]| ?[¼½¾⅛⅜⅝⅞]|['′’][- ]*[0-9]| ft [0-9])")
_SIGN = late_pattern("[-+]")
# When a line is neither an input nor a formula, this picks the error to show.
# A lone word counts, since the formula's error also offers the product: 2*x for 2 x.
_MORE_THAN_A_UNIT = late_pattern(rf"[+]| -|\bif\b|(?<=[0-9] ){NAME.pattern}$")
_GOES_ON = late_pattern(r"[-+*/^·×±⁻⁰¹²³⁴⁵⁶⁷⁸⁹]|if\b")


def parse_value(text: str, language: Language = "en", place: Place = NOWHERE) -> Number:
    """A number, then a unit that takes the rest of the text."""
    cursor = Cursor([(text, place)], language)
    return _required(_read_number(cursor), cursor)


@lru_cache(maxsize=1024)  # a preview reads the fields of its panel back at each save
def parse_input(text: str, language: Language, place: Place) -> Number:
    """The right side of an input: also feet and inches, or a value with its uncertainty."""
    cursor = Cursor([(text, place)], language)
    return _required(read_uncertain(cursor, _read_value, _read_unit) or _read_value(cursor), cursor)


def _required(number: Number | None, cursor: Cursor) -> Number:
    if not number:
        raise cursor.error("a number with its unit is expected", "For example: 16 MPa", 0)
    return number


def parse_vector(text: str, language: Language, place: Place) -> Items:
    """The right side of a typed vector."""
    cursor = Cursor([(text, place)], language)
    vector = _read_vector(cursor)
    if not vector:
        raise cursor.error("a list of numbers is expected", "For example: [40, 44, 48] mm", 0)
    return vector


def names_defined(cursor: Cursor) -> list[tuple[str, Place]]:
    """The names left of =, even if the rest of the statement cannot be read."""
    head = cursor.match(DEFINITION) or cursor.match(UNKNOWNS)
    names = NAME.finditer(cursor.text, *head.span(1)) if head else ()
    return [(name[0], cursor.place(name.start())) for name in names]


def read_system(cursor: Cursor) -> tuple[Formula | Function, ...]:
    """`x, y = solve(…)`: a formula for each unknown. After -> is one unit, or one for each."""
    names = names_defined(cursor)
    cursor.take(UNKNOWNS)
    for name, _ in names:
        if is_reserved(name_key(name)):
            raise cursor.error(f"{name} is built in", "Choose another name.", 0)
    body = _body(cursor)
    if defined_by(body) not in ("unknowns", "function"):
        hint = "Define each name on a line of its own."
        raise error_at(body.place, "only solve and iterate give several names at once", hint)
    refuse_whole_sides(body, but=body)
    units: list[Unit | None] = [None]
    if cursor.take(_ARROW):
        typed = _UNIT_IN_LIST.finditer(cursor.text, cursor.at)
        units = [unit_of(cursor, *unit.span()) for unit in typed]
    if len(units) not in (1, len(names)):
        raise cursor.error(f"give one unit for all {len(names)} unknowns, or one for each")
    keys = tuple(name_key(name) for name, _ in names)
    return tuple(
        _found_function(place, name, body, unit, keys)
        if defined_by(body) == "function"
        else Formula(place=place, key=key, name=name, expression=body, unit=unit, unknowns=keys)
        for (name, place), key, unit in zip(names, keys, units * len(names), strict=False)
    )


def _found_function(
    place: Place, name: str, call: Expr, unit: Unit | None, together: tuple[str, ...]
) -> Function:
    """Its parameter is named after the variable of the equation, or the data's first vector."""
    limits = limits_of(call)
    if isinstance(call, Call) and "limits" in kinds_of(call) and not limits:
        message = f"the second argument of {call.function} is the variable with its range"
        raise error_at(call.place, message, "Write (t, 0 s, 1 h).")
    first = next(iter(children(limits or call)), None)
    return Function(
        place=place,
        key=name_key(name),
        name=name,
        parameters=(first.key if isinstance(first, Name | Member) else "x",),
        expression=call,
        unit=unit,
        together=together,
    )


def _arrow(cursor: Cursor) -> re.Match[str] | None:
    """The first one outside quotes."""
    return next(
        (found for found in _TEXT_OR_ARROW.finditer(cursor.text) if found[0][0] != '"'), None
    )


def read_statement(cursor: Cursor) -> Statement:
    """The statement, without its description and options."""
    place = cursor.place()
    if head := cursor.take(DEFINITION):
        return _definition(cursor, head, place)
    if cursor.take(CHECK):
        if arrow := _arrow(cursor):
            raise cursor.error("a check takes no -> unit", "Remove it.", arrow.start())
        return Check(place=place, condition=as_condition(read_expression(cursor)))
    raise cursor.error("this line is not a statement", _statement_hint(cursor.rest()))


def _statement_hint(text: str) -> str:
    if "?" in text.partition("=")[0] and "=" in text:
        return LOST_LETTER
    if _GOES_ON.match(text):
        return "To continue a formula on the next line, leave a bracket open."
    if re.search("[<>≤≥]|==", text):
        return "A requirement starts with check."
    if ":=" in text:
        return "Write = instead of :=."
    if two := re.match(rf"({NAME.pattern}) +({NAME.pattern}) *=", text):
        return f"A name has no spaces in it. Write {two[1]}_{two[2]}."
    if "=" in text:
        return "Left of = stands one name, of letters, digits and _. The symbol: key sets its look."
    return "Write name = value, name = formula, or check condition. Text goes after #."


def _definition(cursor: Cursor, head: re.Match[str], place: Place) -> Statement:
    name, key = head[1], name_key(head[1])
    if is_reserved(key):
        raise cursor.error(f"{name} is built in", "Choose another name.", head.start(1))
    if head[2] is not None:
        parameters = _parameters(cursor, head)
        body, (unit, *more) = _formula(cursor)
        if more:
            raise error_at(place, "a function takes one unit after ->")
        refuse_whole_sides(body)
        _settle_doubts(cursor, parameters)
        return Function(
            place=place, key=key, name=name, parameters=parameters, expression=body, unit=unit
        )
    if head[3] is not None:
        return _indexed(cursor, head, place)
    _refuse_two_numbers(cursor)
    start, not_an_input = cursor.at, None
    uncertain = None if _arrow(cursor) else read_uncertain(cursor, _read_value, _read_unit)
    try:
        if not _arrow(cursor) and (number := uncertain or _read_value(cursor)):
            cursor.doubts = [doubt for doubt in cursor.doubts if doubt.key != key]
            return Input(place=place, key=key, name=name, number=number)
        cursor.at = start
        if not _arrow(cursor) and (vector := _read_vector(cursor)):
            cursor.doubts = [doubt for doubt in cursor.doubts if doubt.key != key]
            return Formula(place=place, key=key, name=name, expression=vector)
    except SheetError as error:
        not_an_input = error
    looks_like_input = not _MORE_THAN_A_UNIT.search(cursor.text, cursor.at)
    cursor.at, cursor.end = start, len(cursor.text)
    try:
        body, units = _formula(cursor)
    except SheetError:
        if not_an_input and looks_like_input:
            raise not_an_input from None
        raise
    refuse_whole_sides(body, but=body)
    if body == Items(()):
        raise error_at(body.place, "this list is empty", "Write [40, 44, 48] mm.")
    unknowns = (key,) if defined_by(body) == "unknowns" else ()
    formula = Formula(place=place, key=key, name=name, expression=body, unknowns=unknowns)
    if units[1:] and defined_by(body):
        raise error_at(place, f"{name} takes one unit after ->")
    if defined_by(body) == "function":
        return _found_function(place, name, body, units[0], (key,))
    if units[1:]:
        return replace(formula, units=tuple(filter(None, units)))
    return replace(formula, unit=units[0])


def _settle_doubts(cursor: Cursor, local: Sequence[str]) -> None:
    """A parameter or an index is a defined name inside its statement."""
    for doubt in cursor.doubts:
        if doubt.if_defined and doubt.key in local:
            raise SheetError([doubt.problem])
    cursor.doubts = [doubt for doubt in cursor.doubts if doubt.key not in local]


def _indexed(cursor: Cursor, head: re.Match[str], place: Place) -> Formula:
    name, key = head[1], name_key(head[1])
    names = [index.strip() for index in re.split("[,;]", head[3])]
    keys = tuple(map(name_key, names))
    is_named = all(map(NAME.fullmatch, names)) and {PI, key, *KEYWORDS}.isdisjoint(keys)
    if not is_named or not len(keys) == len({*keys}) <= 2:
        message = "left of =, the brackets hold the names of one or two indices"
        hint = f"One rule gives all elements: {name}[n] = …, and under it for: n = 1..N."
        raise cursor.error(message, hint, head.start(3))
    body, units = _formula(cursor)
    if isinstance(body, Call) and defined_by(body):
        hint = "solve and iterate work on each row of a vector by themselves."
        raise error_at(body.place, f"an indexed definition cannot be {body.function}(…)", hint)
    refuse_whole_sides(body)
    _settle_doubts(cursor, keys)
    formula = Formula(place=place, key=key, name=name, expression=body, indices=keys)
    if units[1:]:
        return replace(formula, units=tuple(filter(None, units)))
    return replace(formula, unit=units[0])


def _refuse_two_numbers(cursor: Cursor) -> None:
    """1.1–1.3 is a range to its writer, and 1 1/2 in is one length."""
    if span := _RANGE.match(cursor.typed, cursor.at):
        hint = "Give one value. For a difference or a quotient, write - or /."
        raise cursor.error(f"this may be a range, from {span[1]} to {span[2]}", hint)
    start = cursor.at
    is_mixed, cursor.at = read_mixed(cursor), start
    if not is_mixed and cursor.match(_IN_PARTS):
        hint = "Give one number, as in 1.5 in, or feet and inches, as in 35 ft-6 in."
        raise cursor.error("a value is one number with one unit", hint)


def _parameters(cursor: Cursor, head: re.Match[str]) -> tuple[str, ...]:
    names = [name.strip() for name in re.split("[,;]", head[2])]
    keys = tuple(map(name_key, names))
    if not all(map(NAME.fullmatch, names)) or {PI, *KEYWORDS} & set(keys):
        hint = "Write g(x, y) = x^2 + y."
        raise cursor.error("a function's parameters must be names", hint, head.start(2))
    if len(set(keys)) < len(keys):
        raise cursor.error("two parameters have the same name", at=head.start(2))
    return keys


def _formula(cursor: Cursor) -> tuple[Expr, Sequence[Unit | None]]:
    body = _body(cursor)
    if not cursor.take(_ARROW):
        return body, [None]
    try:
        return body, [unit_of(cursor, cursor.skip(), cursor.end)]
    except SheetError:
        if len(listed := [*_UNIT_IN_LIST.finditer(cursor.text, cursor.at)]) < 2:
            raise
    return body, [unit_of(cursor, *unit.span()) for unit in listed]


def _body(cursor: Cursor) -> Expr:
    """The expression up to the arrow, if there is one."""
    arrow = _arrow(cursor)
    if arrow:
        cursor.end = arrow.start()
    start = cursor.skip()
    body = read_expression(cursor)
    if is_condition(body):
        hint = "Write check before a requirement, or a if condition else b for a choice."
        raise cursor.error("a condition has no value to give a name", hint, start)
    cursor.end = len(cursor.text)
    return body


def _read_vector(cursor: Cursor) -> Items | None:
    """As with an input, the rest of the line is the unit. None when it is no typed vector."""
    if not (listed := cursor.match(_LIST, cursor.skip())):
        return None
    cursor.end = listed.end()
    vector = read_expression(cursor)
    cursor.end = len(cursor.text)
    if not (isinstance(vector, Items) and is_typed_vector(vector)):
        return None
    if cursor.match(_GOES_ON, cursor.skip()):
        return None
    if unit := _read_unit(cursor, "[…]"):
        return replace(vector, items=tuple(with_unit(item, unit) for item in vector.items))
    return vector


def _read_unit(cursor: Cursor, typed: str) -> Unit | None:
    if not cursor.peek():
        return None
    unit = unit_of(cursor, cursor.at, cursor.end)
    if cursor.peek() != "[":
        doubt_names_in_unit(cursor, typed, cursor.at, cursor.end, is_input=True)
    return unit


def _read_value(cursor: Cursor) -> Number | None:
    """As `_read_number`, or one in parts: 12'-6"."""
    first = cursor.skip()
    sign = cursor.take(_SIGN)
    if not (mixed := read_mixed(cursor)):
        cursor.at = first
        return _read_number(cursor)
    text = ("-" if sign and sign[0] == "-" else "") + mixed.text
    return None if cursor.peek() else replace(mixed, text=text, place=cursor.place(first))


def _read_number(cursor: Cursor) -> Number | None:
    """None when the text is no number, or goes on as a formula."""
    first = cursor.skip()
    sign = cursor.take(_SIGN)
    start = cursor.skip()
    if power := cursor.take(numerals.POWER_OF_TEN):
        text = f"1e{numerals.exponent_of(power)}"
    elif (numeral := numerals.read_numeral(cursor, grouped=True)) is None:
        return None
    elif comma := cursor.match(numerals.COMMA_AND_DIGITS):
        raise numerals.comma_error(cursor, start, comma, in_list=False)
    elif "e" not in numeral and (power := cursor.take(numerals.TIMES_POWER_OF_TEN)):
        text = f"{numeral}e{numerals.exponent_of(power)}"
    else:
        text = numeral
    typed = cursor.text[first : cursor.at].strip()
    unit = read_reciprocal(cursor, typed)
    if not unit and cursor.match(_GOES_ON, cursor.skip()):
        return None
    text = ("-" if sign and sign[0] == "-" else "") + numerals.in_range(text, cursor, start)
    unit = unit or _read_unit(cursor, typed)
    return Number(text, unit, place=cursor.place(first))


def read_side(cursor: Cursor, start: int, end: int) -> Expr:
    """A value that fills this part of an option's line."""
    cursor.at, cursor.end = start, end
    side = read_expression(cursor)
    if is_condition(side):
        raise error_at(side.place, "a value is expected here, not a condition")
    refuse_whole_sides(side)
    return side
