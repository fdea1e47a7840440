"""Lints for notation that means one thing in a sheet and another in a code or a handbook."""

import math
import re
from collections.abc import Iterator
from itertools import combinations

from calcsheet.errors import Problem, warning
from calcsheet.evaluation.references import formulas_of
from calcsheet.evaluation.result import Step
from calcsheet.evaluation.schedule import reachable
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.typecheck.display import cancels, factors_of, is_share, own_unit
from calcsheet.evaluation.value import RowSet, Scalar, Vector
from calcsheet.functions import powers
from calcsheet.lint.misreadings import WORD_AFTER_A_NUMBER, Evaluated
from calcsheet.sheet.model import Formula, Function, Input, Use
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key
from calcsheet.syntax.names import name_key
from calcsheet.syntax.tree import Call, Expr, Factors, Items, Number, Terms, key_of, keys_in, walk
from calcsheet.units import DIMENSIONLESS, ONE

_FEET_LESS_INCHES = re.compile(r"[0-9.,]+ (?:ft|feet|foot)-[0-9.,]+ in")
_ROW_OF_A_MATRIX = re.compile(r"-?[0-9.]+ +-[0-9.]+ *[;\]]")
_METRE = ("m", "м")
# A formula for per cents has the 1/100 in its coefficient: 0.0476, where fractions take 4.76.
_HOLDS_A_HUNDREDTH = 0.1


def as_typed(known: Evaluated) -> Iterator[Problem]:
    """Covers the branches that are not taken too."""
    rows = _Rows(known)
    for statement in known.evaluation.sheet.statements:
        step = known.evaluation.steps.get(statement.key) if isinstance(statement, Formula) else None
        for tree in filter(None, formulas_of(step.formula if step else statement)):
            yield from _bare_logs(tree)
            yield from _unrelated_tables(known, rows, tree)
            for node in walk(tree):
                if isinstance(node, Factors):
                    yield from _crossed(rows, node)
                elif isinstance(node, Items):
                    yield from _flattened(node)
                elif isinstance(node, Terms):
                    yield from _feet_less_inches(node)
        if valid := statement.options.valid:
            yield from _bare_logs(valid)
    yield from _inputs_or_products(known)


def _bare_logs(tree: Expr) -> Iterator[Problem]:
    """In log(a)/log(b) the base makes no difference."""

    def is_bare(node: Expr) -> bool:
        return isinstance(node, Call) and node.builtin is powers.LN and node.function == "log"

    harmless: set[int] = set()
    for node in walk(tree):
        if isinstance(node, Factors):
            logs = [(power, factor) for power, factor in factors_of(node) if is_bare(factor)]
            if not sum(power for power, _ in logs):
                harmless.update(id(factor) for _, factor in logs)
        elif is_bare(node) and id(node) not in harmless:
            message = "log is the natural logarithm here, and not the decimal one"
            yield warning("bare-log", node.place, message, "Write log10 or ln.")


def _flattened(vector: Items) -> Iterator[Problem]:
    """[2, -1; -1, 2], and [2 -1; 3 -4]."""
    places = [item.place for item in vector.items]
    is_spaced = len(places) > 1 and all(
        _ROW_OF_A_MATRIX.match(place.text, place.column - 1) for place in places
    )
    if vector.mixes_separators or is_spaced:
        message = f"this is one vector of {len(places)} rows, and not a matrix"
        hint = "A semicolon starts no new row. For a vector, use one kind of separator."
        yield warning("flat-matrix", vector.place, message, hint)


def _feet_less_inches(terms: Terms) -> Iterator[Problem]:
    """12 ft-14 in and 12.5 ft-6 in, which no drawing has."""
    for place in (term.place for term in syntax.children(terms)[:-1]):
        typed = _FEET_LESS_INCHES.match(place.text, place.column - 1)
        if typed and any(
            term.place.line == place.line and typed.start() < term.place.column - 1 < typed.end()
            for _, term in terms.rest
        ):
            hint = "One length has whole feet and under 12 inches. Put spaces round a minus."
            yield warning("feet-less-inches", place, f"{typed[0]} is a difference", hint)


class _Rows:
    """Finds the vectors that an expression works on row by row."""

    def __init__(self, known: Evaluated) -> None:
        self.known = known
        self._of_functions: dict[str, set[Key]] = {}

    def operands(self, node: Expr) -> Iterator[Expr]:
        """The names and lists whose rows give the node's rows."""
        parts = syntax.children(node)
        if key_of(node) or isinstance(node, Items):
            yield node
            return
        if isinstance(node, syntax.Index):  # its rows are those of the positions
            parts = node.positions
        elif isinstance(node, Call):
            function = self.known.definitions.get(node.function)
            if isinstance(function, Function):
                keys = self._by_row(function)
                pairs = zip(function.parameters, node.arguments, strict=False)
                parts = tuple(part for key, part in pairs if key in keys)
            else:
                kinds = zip(syntax.kinds_of(node), node.arguments, strict=True)
                whole = {id(part) for kind, part in kinds if kind != "number"}
                parts = tuple(part for part in parts if id(part) not in whole)
        for part in parts:
            yield from self.operands(part)

    def _by_row(self, function: Function) -> set[Key]:
        if function.key not in self._of_functions:
            keys = self._of_functions[function.key] = set()
            keys.update(map(key_of, self.operands(function.expression)))
        return self._of_functions[function.key]

    def vectors(self, node: Expr) -> dict[Key, Vector]:
        keys = map(key_of, self.operands(node))
        return {key: vector for key in keys if (vector := self.known.values.vector(key))}

    def may_be_spatial(self, *nodes: Expr) -> bool:
        """Two or three rows that are no table's."""
        vectors = [vector for node in nodes for vector in self.vectors(node).values()]
        lists = [part for node in nodes for part in self.operands(node) if isinstance(part, Items)]
        lengths = {len(vector.rows) for vector in vectors} | {len(part.items) for part in lists}
        return bool(lengths & {2, 3}) and not any(vector.sets for vector in vectors)


def _crossed(rows: _Rows, product: Factors) -> Iterator[Problem]:
    factors = syntax.children(product)
    for at in product.crosses:
        if rows.may_be_spatial(*factors[:at]) and rows.may_be_spatial(*factors[at:]):
            message = "× multiplies these vectors row by row: it is not their cross product"
            yield warning("not-a-cross-product", factors[at].place, message, "If so, write *.")
            return


def _unrelated_tables(known: Evaluated, rows: _Rows, tree: Expr) -> Iterator[Problem]:
    """Load cases against sections: the first row meets only the first."""
    for part in (
        tree,
        *(a for call in walk(tree) if isinstance(call, Call) for a in call.arguments),
    ):
        sources = {v.sets: key for key, v in rows.vectors(part).items() if len(v.rows) > 1}
        for one, other in combinations(filter(None, sources), 2):
            if not any(_related(known, a, b) for a in one for b in other):
                names = f"{sources[one]} and {sources[other]}"
                message = f"{names} come from different tables, and are paired row by row"
                hint = "If their rows belong together, give both tables the same first column."
                yield warning("unrelated-tables", tree.place, message, hint)
                return


def _related(known: Evaluated, one: RowSet, other: RowSet) -> bool:
    """Whether they have the same names, or the first column of either is a column of the other."""
    if one == other or (one.names and one.names == other.names):
        return True
    tables = {t.rows: t for key in known.definitions if (t := known.values.table(key))}
    if not (one in tables and other in tables):
        return not (one.names and other.names)  # runs, or a used sheet's table
    a, b = ([*map(t.cells, t.source.columns)] for t in (tables[one], tables[other]))
    return a[0] in b or b[0] in a


def _inputs_or_products(known: Evaluated) -> Iterator[Problem]:
    """The input `z = 0.9 d` is days, even beside a depth d."""
    by_word: dict[str, dict[Key, tuple[Input, str]]] = {}
    for key, given in known.definitions.items():
        if isinstance(given, Input) and key not in known.evaluation.given:
            number, place = given.number, given.number.place
            start = place.column - 1 + number.text.startswith("-")
            typed = WORD_AFTER_A_NUMBER.match(place.text, start)
            is_lone = number.unit and len(number.unit.factors) == 1 and not number.uncertainty
            if typed and is_lone and number.text not in ("0", "1"):
                by_word.setdefault(typed[2], {})[key] = given, typed[1]
    for word, inputs in by_word.items():
        if not (named := known.value(name_key(word))):
            continue
        confirmed, sources = _confirmed(known, set(inputs)), _sources(known, name_key(word))
        if word in _METRE and confirmed:  # its author writes lengths so
            confirmed = set(inputs)
        for given, digits in inputs.values():
            is_alike = named.unit.dimension == (given.number.unit or ONE).dimension
            if given.key not in sources and (is_alike or given.key not in confirmed):
                message = f"in {digits} {word}, {word} is the unit, and not the name in this sheet"
                hint = f"Write {digits}*{word} for the product, or {digits} [{word}] for the unit."
                yield warning("unit-or-name", given.number.place, message, hint)


def _sources(known: Evaluated, key: Key) -> set[Key]:
    """The name and all that it is worked out from. None of them can be a multiple of it."""

    def operands(name: Key) -> list[Key]:
        definition = known.definitions.get(str(name))
        return keys_in(*formulas_of(definition)) if definition else []

    return set(reachable([key], operands))


def _confirmed(known: Evaluated, inputs: set[Key]) -> set[Key]:
    """Those whose dimension meets an arrow, a used sheet, or another term of a sum or a check."""
    carried: dict[Key, set[Key]] = {key: {key} for key in inputs}
    confirmed: set[Key] = set()

    def felt_in(node: Expr) -> set[Key]:
        if cancels(node, lambda part: bool(carried.get(key_of(part)))):
            return set()
        return {source for key in keys_in(node) for source in carried.get(key, ())}

    for step in known.evaluation.steps.values():
        felt = felt_in(step.formula.expression)
        if step.formula.unit:
            confirmed |= felt
        else:
            carried[step.formula.key] = felt
    for statement in known.evaluation.sheet.statements:
        for tree in formulas_of(statement):
            if isinstance(statement, Use):
                confirmed |= felt_in(tree)
            for node in walk(tree):
                if isinstance(node, Terms | syntax.Comparison):
                    sides = [
                        felt_in(s) for s in syntax.children(node) if not syntax.is_bare_zero(s)
                    ]
                    confirmed.update(*(() if all(sides) else sides))
    return confirmed


def for_per_cents(known: Evaluated, step: Step, value: Scalar) -> Iterator[Problem]:
    """0.0476*(2*CH4 + 3.5*C2H6) wants the number 98, and 98 % is 0.98."""

    def has_dimension(node: Expr) -> bool:
        return (own_unit(node, known.values) or ONE).dimension != DIMENSIONLESS

    def shares_in(node: Expr) -> list[Expr]:
        """The named per cents that the node is proportional to."""
        if isinstance(node, Terms):
            terms = [shares_in(term) for term in syntax.children(node)]
            return terms[0] if all(terms) else []
        if isinstance(node, Factors | syntax.Group | syntax.Signed):
            found = [(power, shares) for power, f in factors_of(node) if (shares := shares_in(f))]
            return found[0][1] if [power for power, _ in found] == [1] else []
        unit = own_unit(node, known.values) if key_of(node) else None
        return [node] if unit and is_share(unit) and unit.size == 0.01 else []

    arrow = step.formula.unit
    if step.formula.options.empirical is not None or (arrow and is_share(arrow)):
        return
    for node in walk(step.worked):
        if isinstance(node, Factors) and (shares := shares_in(node)):
            factors = factors_of(node)
            bare = [(p, float(f.text)) for p, f in factors if isinstance(f, Number) and not f.unit]
            times = math.prod(size if p > 0 else 1 / size for p, size in bare if size)
            is_mean = is_share(value.unit) and all(power < 0 for power, _ in bare)
            is_pure = not is_mean and not any(map(has_dimension, walk(node)))
            if math.isclose(times, 0.01) or (is_pure and times < _HOLDS_A_HUNDREDTH):
                name, size = quoted(shares[0]), known.number(shares[0])
                message = (
                    f"{name} counts as {size:.6g}, "
                    f"but the factor {times:.4g} seems meant for {100 * size:.6g}"
                )
                hint = f"If so, list it: `empirical: {name} in %`. If not, give the factor a name."
                yield warning("for-per-cents", node.place, message, hint)
                return
