"""Works one formula or condition out again, with some of its operands as they were."""

import math
from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import product, starmap

from calcsheet.errors import SheetError
from calcsheet.evaluation.context import Frame, RowLoop
from calcsheet.evaluation.expansion import Expansion
from calcsheet.evaluation.references import free_parts, name_in
from calcsheet.evaluation.schedule import call_of
from calcsheet.evaluation.scope import Watched
from calcsheet.evaluation.value import Row, RowSet, Table, Value
from calcsheet.frozen import frozen
from calcsheet.functions.tables import GridReading, TableReading
from calcsheet.review.diff.model import Side
from calcsheet.sheet.model import Definition, Formula, Function, Statement
from calcsheet.syntax import tree as s
from calcsheet.syntax.keys import Element, Key
from calcsheet.syntax.tree import Expr, key_of, ungrouped

CALCULUS = "∫"  # among the operands of a statement that integrates, sums or differentiates


@frozen
class Target:
    """A formula; or an argument or a condition, with the statement in which it stands."""

    statement: Statement
    expression: Expr | None = None
    positions: Mapping[RowSet, int] = field(default_factory=dict)  # the rows of a run

    @property
    def parts(self) -> list[Expr]:
        """What its value rests on. For a root that is the equations, and not the first guess."""
        if self.expression:
            return list(_sides(self.expression))
        formula = self.statement
        assert isinstance(formula, Formula)
        if not formula.unknowns:
            return [formula.expression]
        first = ungrouped(call_of(formula).arguments[0])
        equations = first.items if isinstance(first, s.Items) else (first,)
        return [side for equation in equations for side in _sides(equation)]

    def operands(self, definitions: Mapping[str, Definition]) -> list[Key]:
        """The keys of values, columns and functions, with all that those functions read."""
        found: dict[Key, None] = {}
        pending = [(part, self.statement) for part in self.parts]
        while pending:
            for part in free_parts(*pending.pop()):
                key = part.function if isinstance(part, s.Call) else key_of(part)
                called = definitions.get(name_in(part))
                if isinstance(called, Function) and key not in found:
                    pending.append((called.expression, called))
                if name_in(part) in definitions:
                    found[key] = None
                elif isinstance(part, s.Call) and "limits" in s.kinds_of(part):
                    found[CALCULUS] = None
        return list(found)


@dataclass(slots=True)
class Recomputed:
    values: list[float | str] = field(default_factory=list)
    cells: set[Element] = field(default_factory=set)  # each vector and row that was read


def is_like(one: float | str, other: float | str) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return one == other
    return math.isclose(one, other, rel_tol=1e-13)


def recompute(
    side: Side,
    subject: Target,
    held: Mapping[Key, Value] | None = None,
    definitions: Mapping[str, Definition] | None = None,
) -> Recomputed | None:
    """With these values and definitions in place of the side's own. None if it has no number."""
    scope = Watched(side.evaluation.values.under(held or {}))
    known = ChainMap(dict(definitions or {}), side.definitions)
    start, statement = RowLoop(held=subject.positions), subject.statement
    expansion = Expansion(scope, known, "trial", replays=False, start=start)
    frame, result = Frame({}, statement.options.empirical), Recomputed()
    try:
        for part in subject.parts:
            expand = partial(expansion.expand, part, frame)
            if isinstance(statement, Formula) and not (subject.expression or statement.unknowns):
                expand = partial(expansion.body, statement, {})
            for row in expansion.trees(expand).expanded:
                tree = ungrouped(row.worked)
                if isinstance(scope.get(key_of(tree)), Row | Table):
                    return None
                value = tree.text if isinstance(tree, s.String) else scope.number(tree)
                result.values.append(value)
                for read in row.workings:
                    if isinstance(read, TableReading):
                        result.cells.update(starmap(Element, product(read.columns, read.rows)))
                    elif isinstance(read, GridReading):
                        result.cells.update(Element(read.table, n) for n in read.rows)
    except SheetError:
        return None
    result.cells.update(key for key in scope.read if isinstance(key, Element))
    return result


def _sides(node: Expr) -> Iterator[Expr]:
    if isinstance(bare := ungrouped(node), s.Comparison | s.Logic):
        for part in s.children(bare):
            yield from _sides(part)
    else:
        yield node
