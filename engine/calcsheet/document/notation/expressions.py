"""A syntax tree as a formula on the page, in the author's order and grouping; and its names."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import assert_never

from calcsheet.document.labels import labels_of
from calcsheet.document.notation import math as m
from calcsheet.document.notation.arrays import ANGLE, MOST_BRACKETED, J, bracketed, unit_after
from calcsheet.document.notation.math import Atom, Fenced, Math, Operator, Space, row
from calcsheet.document.notation.numbers import MINUS, has_exponent, has_unit, number_math
from calcsheet.document.notation.symbols import is_compound, raised, symbol_math
from calcsheet.evaluation.builtin import Notation, notation_of, rule_of, scale_of
from calcsheet.evaluation.references import outside_limits
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.syntax import tree as s
from calcsheet.syntax.keys import Key, Within
from calcsheet.syntax.marks import Mark
from calcsheet.syntax.names import name_key
from calcsheet.syntax.tree import Expr, ungrouped
from calcsheet.units import TEMPERATURE, Unit, parse_unit, unit_source

EQUALS = Operator("=", "relation")
_TIMES = Operator("·", "product")
_DIFFERENTIAL = Atom("d", "upright")
_IS = Operator("=", "tight")
_PROPERTIES = {"cp": "c_p", "cv": "c_v", "T_sat": "T_s", "p_sat": "p_s"}
_SIGNS = {"+": "+", "-": MINUS}
_RELATIONS = {"<": "<", "<=": "≤", ">": ">", ">=": "≥", "==": "=", "!=": "≠"}


class _Rank(IntEnum):
    """An operand of lower precedence than its place needs is put in brackets."""

    OR = 0
    AND = 1
    RELATION = 2
    SUM = 3
    PRODUCT = 4
    ATOM = 5


@frozen
class _Piece:
    math: Math
    rank: _Rank = _Rank.ATOM

    @property
    def signed(self) -> bool:
        first = self.math.items[0] if isinstance(self.math, m.Row) else self.math
        return isinstance(first, Operator) and first.role == "sign"

    def operand(self, rank: _Rank, *, after_operator: bool = False) -> Math:
        loose = self.rank < rank or (after_operator and self.signed)
        return _bracketed(self.math) if loose else self.math


@frozen
class MathPrinter:
    """Writes expressions in one language. `symbol` gives the look of a name by its key.

    `column` gives that of a column with no mark of its table.
    """

    language: Language
    symbol: Callable[[Key], Math] = symbol_math
    column: Callable[[Within], Math] = lambda member: symbol_math(member.key)
    labels: Mapping[str, str] | None = None  # with a template's own words
    # The unit that a name is stated in, where it is known: a parameter has none.
    unit: Callable[[Key], Unit | None] = lambda _: None
    has_columns: bool = False  # among matrices, a list is a column
    tie_name: Callable[[Key], str] | None = None  # of an operand, for its mark

    def math(self, node: Expr) -> Math:
        return self._piece(node).math

    def _tied(self, math: Math, node: Expr) -> Math:
        if not (isinstance(node, s.Number) and node.operand and self.tie_name):
            return math
        key, unit = node.operand
        return m.marked_as(math, Mark(self.tie_name(key), True, "value", unit_source(unit)))

    def _piece(self, node: Expr) -> _Piece:
        if unit := _common_unit(node, self.has_columns):
            bare = self.math(s.ungrouped(_without_units(node)))
            fenced = bare if isinstance(node, s.Items) else _bracketed(bare)
            return _Piece(row(fenced, unit_after(unit, self.language)), _Rank.PRODUCT)
        match node:
            case s.Number():
                plain = not (has_unit(node) or has_exponent(node) or node.text.startswith("-"))
                rank = _Rank.ATOM if plain else _Rank.PRODUCT
                return _Piece(self._tied(number_math(node, self.language), node), rank)
            case s.Name() | s.Member() | s.Ref():
                return self._name(s.key_of(node))
            case s.String():
                quoted = (self.labels or labels_of(self.language))["quoted"].format(text=node.text)
                return _Piece(Atom(quoted, "words"))
            case s.Group():
                inner = self._piece(node.inner)
                barred = isinstance(inner.math, m.Fraction)
                return inner if barred else _Piece(_bracketed(inner.math))
            case s.Signed():
                operand = self._piece(node.operand).operand(_Rank.PRODUCT, after_operator=True)
                signed = row(Operator(_SIGNS[node.sign], "sign"), operand)
                if isinstance(node.operand, s.Number) and node.operand.has_own_sign:
                    signed = self._tied(signed, node.operand)
                return _Piece(signed, _Rank.PRODUCT)
            case s.Terms():
                items = [self._piece(node.first).operand(_Rank.SUM)]
                for sign, term in node.rest:
                    operand = self._piece(term).operand(_Rank.PRODUCT, after_operator=True)
                    items += [Operator(_SIGNS[sign], "additive"), operand]
                return _Piece(row(*items), _Rank.SUM)
            case s.Factors():
                return self._factors(node)
            case s.Power():
                return self._power(node)
            case s.Call():
                return self._call(node)
            case s.Index():
                return _Piece(self._indexed(node))
            case s.Items() if self.has_columns or s.is_matrix(node):
                return _Piece(self._matrix(node))
            case s.Items():
                return _Piece(_bracketed(self._listed(map(self.math, node.items))))
            case s.Comparison():
                items = [self._piece(node.first).operand(_Rank.SUM)]
                for relation, side in node.rest:
                    operator = Operator(_RELATIONS[relation], "relation")
                    items += [operator, self._piece(side).operand(_Rank.SUM)]
                return _Piece(row(*items), _Rank.RELATION)
            case s.Logic():
                word = row(Space("word"), self._word(f"word_{node.word}"), Space("word"))
                sides = [self._piece(side).operand(_Rank.RELATION) for side in node.operands]
                return _Piece(m.separated(word, sides), _Rank[node.word.upper()])
            case s.Choice():
                return _Piece(self._cases(node), _Rank.RELATION)
        assert_never(node)

    def _matrix(self, node: s.Items) -> Math:
        """Rows of which some are names, and lists too long for a column, stay on the line."""
        rows = [item.items if isinstance(item, s.Items) else (item,) for item in node.items]
        inside = replace(self, has_columns=False)
        if len({*map(len, rows)}) > 1 or (len(rows) > MOST_BRACKETED and not s.is_matrix(node)):
            return Fenced("[", self._listed(map(inside.math, node.items)), "]")
        return bracketed([tuple(map(inside.math, cells)) for cells in rows])

    def _of_arrays(self, node: s.Call, notation: Notation) -> _Piece | None:
        """Kᵀ, K⁻¹·F, a × b, j4, 230 V ∠30° and the sum of an assembly."""
        inside = replace(self, has_columns=True)
        match notation.form, node.arguments:
            case "raised", (base,):
                return inside._raised(base, Atom(notation.text, "upright"))
            case "solved", (matrix, right):
                inverse = inside._raised(matrix, Atom(f"{MINUS}1", "upright")).math
                side = inside._piece(right).operand(_Rank.PRODUCT, after_operator=True)
                return _Piece(row(inverse, _TIMES, side), _Rank.PRODUCT)
            case "infix", arguments:
                pieces = ((inside._piece(a), isinstance(a, s.Items)) for a in arguments)
                sides = (p.math if is_list else p.operand(_Rank.ATOM) for p, is_list in pieces)
                return _Piece(m.separated(Operator(notation.text, "product"), sides), _Rank.SUM)
            case "imaginary", (number,):
                if number == s.Number("1"):
                    return _Piece(J)
                return _Piece(row(J, self.math(number)), _Rank.PRODUCT)
            case "polar", (size, angle):
                size_math, turn = (self._piece(p).operand(_Rank.PRODUCT) for p in (size, angle))
                return _Piece(row(size_math, ANGLE, turn), _Rank.SUM)
        return None

    def _name(self, key: Key) -> _Piece:
        if isinstance(symbol := self.symbol(key), m.Fraction):  # dx/dt in an equation
            return _Piece(symbol, _Rank.PRODUCT)
        return _Piece(symbol, _Rank.SUM if is_compound(m.unlinked(symbol)) else _Rank.ATOM)

    def _indexed(self, node: s.Index) -> Math:
        """The position or the row's name joins the symbol's own subscript.

        A column or a word that holds the name would be lost down there, and stands in brackets.
        """
        symbol, comma = self.math(node.target), Operator(",", "tight")
        if any(isinstance(key, Within) or len(str(key)) > 2 for key in s.keys_in(*node.positions)):
            return row(symbol, m.Fenced("[", self._listed(map(self.math, node.positions)), "]"))
        look = m.unlinked(symbol)
        scripts = look if isinstance(look, m.Scripts) else m.Scripts(look)
        places = [
            Atom(each.text, "words") if isinstance(each, s.String) else self._exponent(each)
            for each in node.positions
        ]
        own = [scripts.subscript] if scripts.subscript else []
        look = replace(scripts, subscript=m.separated(comma, [*own, *places]))
        return replace(symbol, body=look) if isinstance(symbol, m.Symbol) else look

    def _factors(self, node: s.Factors) -> _Piece:
        """Each run of factors goes over the divisors that follow it: a*b/c*d is (ab/c)·d."""
        while isinstance(node.first, s.Factors):
            node = s.Factors(node.first.first, node.first.rest + node.rest)
        runs: list[tuple[list[Expr], list[Expr]]] = [([node.first], [])]
        for operator, factor in node.rest:
            if operator == "*" and runs[-1][1]:
                runs.append(([], []))
            runs[-1][operator == "/"].append(factor)
        parts = [
            m.Fraction(self._barred(above), self._barred(below))
            if below
            else self._product(above, after_operator=index > 0)
            for index, (above, below) in enumerate(runs)
        ]
        return _Piece(m.separated(_TIMES, parts), _Rank.PRODUCT)

    def _barred(self, factors: list[Expr]) -> Math:
        """One side of a fraction, where the bar does the work of the outer brackets."""
        if len(factors) > 1:
            return self._product(factors)
        side = self.math(ungrouped(factors[0]))
        # Nested fractions with equal bars would not show which division comes first.
        return _bracketed(side) if isinstance(side, m.Fraction) else side

    def _product(self, factors: list[Expr], *, after_operator: bool = False) -> Math:
        items: list[Math] = []
        for index, factor in enumerate(factors):
            piece = self._piece(factor)
            math = piece.operand(_Rank.PRODUCT, after_operator=after_operator or index > 0)
            if index < len(factors) - 1 and isinstance(math, m.BigOperator) and math.sign != "∫":
                math = _bracketed(math)  # a ∑ would take in the factor after it
            if index > 1 or (index == 1 and not _is_coefficient(factors[0], factor, math)):
                items.append(_TIMES)
            items.append(math)
        return row(*items)

    def _power(self, node: s.Power) -> _Piece:
        return self._raised(node.base, self._exponent(ungrouped(node.exponent)))

    def _raised(self, node: Expr, exponent: Math) -> _Piece:
        base = self._piece(node)
        math = base.operand(_Rank.ATOM)
        if (s.key_of(node) or isinstance(node, s.Index)) and not isinstance(base.math, m.Fraction):
            look = raised(m.unlinked(base.math), exponent)
            if look:
                linked = replace(math, body=look) if isinstance(math, m.Symbol) else look
                return _Piece(linked, _Rank.PRODUCT)
            math = _bracketed(base.math)
        return _Piece(m.Scripts(math, superscript=exponent), _Rank.PRODUCT)

    def _exponent(self, node: Expr) -> Math:
        """A stacked 1/3 would be too small to read up there, so a simple ratio keeps its slash."""
        if isinstance(node, s.Factors) and [operator for operator, _ in node.rest] == ["/"]:
            above, below = self._piece(node.first), self._piece(node.rest[0][1])
            if below.rank is _Rank.ATOM and (above.rank is _Rank.ATOM or above.signed):
                return row(above.operand(_Rank.PRODUCT), Operator("/", "tight"), below.math)
        return self.math(node)

    def _call(self, node: s.Call) -> _Piece:
        notation = notation_of(node) or Notation()
        if rewritten := notation.rewritten(node):
            return self._piece(rewritten)
        if of_arrays := self._of_arrays(node, notation):
            return of_arrays
        if special := self._operator(node, notation.form) or self._reading(node, notation.form):
            return _Piece(special, _Rank.PRODUCT)
        listing = replace(self, has_columns=False) if self.has_columns else self
        body = self._listed(listing.math(ungrouped(argument)) for argument in node.arguments)
        if notation.form == "fences":
            return _Piece(Fenced(notation.text[0], body, notation.text[1]))
        if notation.form == "postfix":
            operand = self._piece(node.arguments[0]).operand(_Rank.ATOM)
            return _Piece(row(operand, Atom(notation.text, "upright")), _Rank.PRODUCT)
        if notation.form == "radical" and node.arguments[1:]:
            radicand, degree = map(ungrouped, node.arguments)
            return _Piece(m.Radical(self.math(radicand), self._exponent(degree)), _Rank.PRODUCT)
        if notation.form == "radical":
            index = Atom(notation.text, "number") if notation.text else None
            return _Piece(m.Radical(body, index), _Rank.PRODUCT)
        if notation.form == "optimum":
            aim = row(
                self.math(ungrouped(node.arguments[0])),
                Operator("→", "relation"),
                Atom(notation.text, "function"),
            )
            subjects = (s.conjuncts(each, splits_chains=False) for _, each in node.keywords)
            limits = [self.math(part) for parts in subjects for part in parts]
            return _Piece(
                m.Cases(tuple((each, None) for each in (aim, *limits))) if limits else aim,
                _Rank.RELATION,
            )
        if notation.form == "scale":
            return self._from_zero(node)
        if notation.form == "rounded":
            return self._rounded(node, notation.text)
        text, _, index_text = notation.names.get(node.function, "").partition("_")
        name = (
            Atom(text or node.function, "function") if node.builtin else self.symbol(node.function)
        )
        if node.builtin and index_text:
            name = m.Scripts(name, Atom(index_text, "number"))
        return _Piece(row(name, _bracketed(body)), _Rank.PRODUCT)

    def scale_of(self, temperature: Expr) -> Unit | None:
        """The scale that a temperature is seen to be on: that of its points, or else K."""
        units = []
        for part in s.walk(temperature):
            if isinstance(part, s.Call) and not rule_of(part):
                return None
            if isinstance(part, s.Number) and part.unit:
                units.append(part.unit)
            elif key := s.key_of(part):
                if (unit := self.unit(key)) is None:
                    return None
                units.append(unit)
        scales = {unit.zero: unit for unit in units if unit.dimension == TEMPERATURE}
        if len(scales) == 2 and 0 in scales and self._only_shifts(temperature):
            del scales[0]
        return scales.popitem()[1] if len(scales) == 1 else None

    def _only_shifts(self, temperature: Expr) -> bool:
        """t + 25 K: one point, with differences added to it."""
        terms = ungrouped(temperature)
        if not isinstance(terms, s.Terms):
            return False
        added = [term for _, term in terms.rest]
        return all(
            isinstance(term, s.Number) and term.unit and not term.unit.offset for term in added
        )

    def _from_zero(self, node: s.Call) -> _Piece:
        """t + 273.15 for kelvin(t). A temperature on no known scale is taken in °C."""
        given = node.arguments[0]
        scale, wanted = self.scale_of(given) or parse_unit("°C"), parse_unit(scale_of(node))
        if not (shift := (scale.offset - wanted.offset) / scale.scale):
            return self._piece(given)
        degree = None if s.keys_in(given) else parse_unit("K" if scale.scale == 1 else "°R")
        zero = s.Number(f"{abs(float(shift)):g}", degree)
        return self._piece(s.Terms(ungrouped(given), (("+" if shift > 0 else "-", zero),)))

    def _rounded(self, node: s.Call, way: str) -> _Piece:
        """In words: x rounded up to 0.5 mm."""
        value, *step = (self.math(ungrouped(argument)) for argument in node.arguments)
        gap, to = Space("word"), step[0] if step else self._word("rounded_whole")
        return _Piece(row(value, gap, self._word(f"rounded_{way}"), gap, to), _Rank.OR)

    def _operator(self, node: s.Call, form: str) -> Math | None:
        """∑, ∫, d/dx, and max over a range."""
        inside, points = self, []
        if bound := bound_variable(node):
            key, variable = bound[0], symbol_math(bound[0])
            inside = replace(self, symbol=lambda k: variable if k == key else self.symbol(k))
            inside = replace(inside, unit=lambda k: None if k == key else self.unit(k))
            points = [self._exponent(ungrouped(point)) for point in bound[1]]
        match form, node.arguments, points:
            case "sum", (body,), _:
                return m.BigOperator("∑", self._summand(body))
            case "sum", (body, _), (start, end):
                return m.BigOperator("∑", inside._summand(body), row(variable, _IS, start), end)
            case "assembly", (body, unknowns, _), (start, end):
                numbers = replace(inside, has_columns=False).math(unknowns)
                placed = m.Scripts(Fenced("{", inside.math(body), "}"), numbers)
                return m.BigOperator("∑", placed, row(variable, _IS, start), end)
            case "product", (body, _), (start, end):
                return m.BigOperator("∏", inside._summand(body), row(variable, _IS, start), end)
            case "integral", (body, _), (start, end):
                integrand = row(inside._summand(body), Space(), _DIFFERENTIAL, variable)
                return m.BigOperator("∫", integrand, start, end)
            case "extreme", (body, _), (start, end):
                name, at_most = (
                    Atom((notation_of(node) or Notation()).text, "function"),
                    Operator("≤", "tight"),
                )
                sign = m.Scripts(name, row(start, at_most, variable, at_most, end))
                return row(sign, Space(), inside._summand(body))
            case "derivative", (body, s.Name() as by, *order), _:
                return self._derivative(body, by, order)
            case "derivative", (body, _, *order), (point,):
                slope = inside._derivative(body, s.Name(key), order)
                return m.Scripts(Fenced("", slope, "|"), row(variable, _IS, point))
        return None

    def _summand(self, body: Expr) -> Math:
        return self._piece(body).operand(_Rank.PRODUCT, after_operator=True)

    def _derivative(self, of: Expr, by: s.Name, order: list[Expr]) -> Math:
        above: Math = _DIFFERENTIAL
        below: Expr = by
        if order and order[0] != s.Number("1"):
            above, below = m.Scripts(above, superscript=self.math(order[0])), s.Power(by, order[0])
        if isinstance(of, s.Name | s.Member):
            return m.Fraction(row(above, self.math(of)), row(_DIFFERENTIAL, self.math(below)))
        operator = m.Fraction(above, row(_DIFFERENTIAL, self.math(below)))
        return row(operator, _bracketed(self.math(ungrouped(of))))

    def _reading(self, node: s.Call, form: str) -> Math | None:
        """A value read from a table or a formulation, as a function of what it is read at."""
        if column := column_read(node):
            name = self.column(Within(column.owner, column.key))
            at = [self.math(ungrouped(node.arguments[0]))]
        elif form == "column" and reads_by_name(node):
            name, at = self.math(node.arguments[2]), [self.math(ungrouped(node.arguments[0]))]
        elif form == "grid" and len(node.arguments) == 3:
            *at, name = (self.math(ungrouped(argument)) for argument in node.arguments)
        elif form == "property":
            name, at = self._property(node)
        else:
            return None
        return row(name, _bracketed(self._listed(at)))

    def _property(self, node: s.Call) -> tuple[Math, list[Math]]:
        """h(p, t); on the saturation line, h′(p) of the liquid and h″(p) of the vapour."""
        quantity = node.function.partition(".")[2]
        name, at = (
            _PROPERTIES.get(quantity, name_key(quantity)),
            list(map(self.math, node.arguments)),
        )
        for key, value in node.keywords:
            math = self.math(value := ungrouped(value))
            if key != "x":
                at.append(math)
            elif isinstance(value, s.Number) and not value.unit and float(value.text) in (0, 1):
                letter, bar, index = name.partition("_")
                name = name_key(letter + "'" * (int(float(value.text)) + 1) + bar + index)
            else:  # a bare number would not say what it is
                is_named = m.unlinked(math) == symbol_math(key)
                at.append(math if is_named else row(symbol_math(key), EQUALS, math))
        return symbol_math(name), at

    def _cases(self, node: s.Choice) -> Math:
        rows: list[tuple[Math, Math | None]] = []
        for value, condition in node.branches:
            when = self._word("word_otherwise")
            if condition:
                when = row(self._word("word_if"), Space("word"), self.math(ungrouped(condition)))
            rows.append((self.math(ungrouped(value)), when))
        return m.Cases(tuple(rows))

    def _listed(self, items: Iterable[Math]) -> Math:
        separator = labels_of(self.language)["argument_separator"]
        return m.separated(Operator(separator, "separator"), items)

    def _word(self, label: str) -> Math:
        return Atom((self.labels or labels_of(self.language))[label], "words")


def equalities(sides: Iterable[Math]) -> Math:
    """a = b = c, with no side twice."""
    return m.separated(EQUALS, dict.fromkeys(sides))


def _common_unit(node: Expr, has_columns: bool) -> Unit | None:
    """That of all the numbers of a typed matrix or complex value, to stand behind its bracket."""
    if not isinstance(node, s.Items | s.Terms | s.Group):
        return None
    is_column = has_columns and s.is_typed_vector(node)
    if not (is_column or s.is_typed_array(node)):
        return None
    if not isinstance(ungrouped(node), s.Terms) and not (is_column or s.is_matrix(node)):
        return None
    parts = list(s.walk(node))
    if any(isinstance(part, s.Call) and part.function == s.POLAR for part in parts):
        return None
    units = {n.unit for n in parts if isinstance(n, s.Number) and not s.is_bare_zero(n)}
    unit = units.pop() if len(units) == 1 else None
    return unit if unit and unit.factors else None


def _without_units(node: Expr) -> Expr:
    if isinstance(node, s.Number):
        return replace(node, unit=None, parts=())
    return s.rebuilt(node, _without_units)


def _is_coefficient(first: Expr, second: Expr, printed: Math) -> bool:
    """2[σ] and 0,5d need no dot. Upright letters keep it, or they would pass for a unit."""
    if not isinstance(first, s.Number) or has_unit(first) or has_exponent(first):
        return False
    if not isinstance(second.base if isinstance(second, s.Power) else second, s.Name | s.Ref):
        return False
    look = m.unlinked(printed)
    base = look.base if isinstance(look, m.Scripts) else look
    if isinstance(base, Fenced):
        return base.opening == "["
    return isinstance(base, Atom) and base.style == "variable"


def _bracketed(math: Math) -> Math:
    return Fenced("(", math, ")")


def bound_variable(call: s.Call) -> tuple[str, tuple[Expr, ...]] | None:
    """The variable of an integral, a sum or a derivative, with its limits or its point."""
    match s.limits_of(call):
        case s.Items(items=(s.Name(key=key), *points)):
            return key, tuple(points)
    return None


def column_read(call: s.Call) -> s.Member | None:
    """The column that interp or lookup reads, if the call names two columns of one table."""
    if (notation := notation_of(call)) and notation.form == "column":
        match call.arguments:
            case (_, s.Member() as searched, s.Member() as read) if searched.owner == read.owner:
                return read
    return None


def reads_by_name(call: s.Call) -> bool:
    """Whether this is interp or lookup in a named vector, which prints as a function: I(ϑ)."""
    is_reading = (notation := notation_of(call)) is not None and notation.form == "column"
    return is_reading and len(call.arguments) == 3 and bool(s.key_of(call.arguments[2]))


def mentions(expression: Expr) -> Iterator[s.Name | s.Member | s.Call]:
    """The names and calls that it prints, in reading order."""

    def printed(node: Expr) -> Sequence[Expr]:
        if isinstance(node, s.Call) and column_read(node):
            return node.arguments[:1]
        if isinstance(node, s.Call) and reads_by_name(node):
            return node.arguments[2], node.arguments[0]
        return s.children(node)

    parts = outside_limits(expression, frozenset(), printed)
    return (part for part in parts if isinstance(part, s.Name | s.Member | s.Call))
