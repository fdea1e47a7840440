"""What each statement refers to."""

from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest

from calcsheet.sheet.model import (
    Check,
    DataTable,
    Decision,
    Formula,
    Function,
    Sheet,
    Statement,
    Use,
    local_names,
)
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key, Within, definition_of
from calcsheet.syntax.names import name_key
from calcsheet.syntax.tree import Expr, defined_by, key_of, limits_of

HIGHEST_ORDER = 4  # of a derivative


def formulas_of(statement: Statement) -> tuple[Expr, ...]:
    match statement:
        case Check() | Decision():
            return (statement.condition,)
        case Formula() if statement.indices:
            return (statement.expression, *_bounds_and_starts(statement))
        case Function(together=(_, *_)):
            return (statement.expression, *(s for pair in statement.options.start for s in pair))
        case Formula() if statement.options.tolerance:
            return (statement.expression, statement.options.tolerance)
        case Formula() | Function():
            return (statement.expression,)
        case Use():
            tables = (syntax.Name(key, place=statement.place) for key in statement.options.each)
            return (*(argument for _, argument in statement.arguments), *tables)
        case DataTable():
            return tuple(statement.formulas.values())
    return ()


def trees_of(statement: Statement) -> tuple[Expr, ...]:
    """Its formulas, and its range."""
    valid = statement.options.valid
    return (*formulas_of(statement), valid) if valid else formulas_of(statement)


def _bounds_and_starts(formula: Formula) -> Iterator[Expr]:
    """What an indexed definition works out before its elements."""
    for each in formula.options.ranges:
        yield from (each.first, each.last)
    for target, value in formula.options.start:
        yield from (*syntax.children(target)[1:], value)


def free_parts(node: Expr, statement: Statement) -> Iterator[Expr]:
    """The calls, and the names that are neither parameters nor the variable of an integral."""
    if isinstance(statement, Function) and statement.together:
        parts = outside_limits(node, frozenset({syntax.PI}))
        is_equation = limits_of(statement.expression) is not None
        return (p for p in parts if not (is_equation and unknown_called(p, statement)))
    if not (isinstance(statement, Formula) and statement.indices):
        return _free_parts(node, local_names(statement))
    if any(node is tree for tree in (statement.options.valid, *_bounds_and_starts(statement))):
        return _free_parts(node, ())
    # The rule reads its own elements one at a time, which is no cycle.
    targets = (part.target for part in syntax.walk(node) if isinstance(part, syntax.Index))
    own = {id(target) for target in targets if key_of(target) == statement.key}
    return (part for part in _free_parts(node, statement.indices) if id(part) not in own)


def _free_parts(node: Expr, local: tuple[str, ...]) -> Iterator[Expr]:
    bound = frozenset({"", syntax.PI, *local})
    found = [p for p in syntax.walk(node) if type(p) is syntax.Call or key_of(p) not in bound]
    return outside_limits(node, bound) if any(map(limits_of, found)) else iter(found)


def unknown_called(node: Expr, function: Function) -> tuple[str, int] | None:
    """For `x(t)` or `x''(t)` in the statement that finds x: its key, and the count of primes."""
    if isinstance(node, syntax.Call) and not node.builtin:
        for key in function.together:
            for order in range(HIGHEST_ORDER + 1):
                if node.function == name_key(key + "'" * order):
                    return key, order
    return None


def read_by_row(node: Expr) -> list[Key]:
    """The names in a formula, in reading order, apart from the vectors that it takes whole."""

    def by_row(part: Expr) -> Sequence[Expr]:
        if isinstance(part, syntax.Call) and not limits_of(part):
            kinds = zip_longest(syntax.children(part), syntax.kinds_of(part))
            return [child for child, kind in kinds if kind != "vector"]
        return part.positions if isinstance(part, syntax.Index) else syntax.children(part)

    parts = outside_limits(node, frozenset(), by_row)
    return [key_of(part) for part in parts if isinstance(part, syntax.Name | syntax.Member)]


def outside_limits(
    node: Expr, local: frozenset[Key], below: Callable[[Expr], Sequence[Expr]] = syntax.children
) -> Iterator[Expr]:
    """The calls, and the names that are neither local nor bound. `below` gives a node's parts."""
    pending = [(node, local)]
    while pending:
        part, bound = pending.pop()
        if isinstance(part, syntax.Call) or key_of(part) not in ("", *bound):
            yield part
        parts = [(child, bound) for child in below(part)]
        if limits := limits_of(part):
            variable, *ends = limits.items
            at = next(n for n, (child, _) in enumerate(parts) if child is limits)
            inside = [(child, bound | {key_of(variable)}) for child, _ in parts[:at]]
            parts = inside + [(end, bound) for end in ends] + parts[at + 1 :]
        pending += reversed(parts)


def references(node: Expr, statement: Statement, sheet: Sheet) -> tuple[str, ...]:
    keys = dict.fromkeys(map(name_in, free_parts(node, statement)))
    return tuple(key for key in keys if key in sheet.definitions or key in sheet.faulty)


def name_in(part: Expr) -> str:
    """The definition that an operand or a call refers to; empty for a built-in."""
    if isinstance(part, syntax.Call):
        return "" if part.builtin else part.function
    return definition_of(key_of(part))


def operands_of(definition: Statement, sheet: Sheet) -> tuple[str, ...]:
    # A formula's range may name its own result; a function's range is judged at each call.
    trees = trees_of(definition) if isinstance(definition, Function) else formulas_of(definition)
    if trees and isinstance(trees[0], syntax.Call) and defined_by(trees[0]) == "choice":
        trees = trees[0].arguments  # `least` comes after the choice
    keys = [key for tree in trees for key in references(tree, definition, sheet)]
    if isinstance(definition, Function):  # the first of a system finds them all
        keys += [key for key in definition.together[:1] if key != definition.key]
    unknowns = definition.unknowns if isinstance(definition, Formula) else ()
    return tuple(dict.fromkeys((*keys, *unknowns)))


def variables(node: Expr) -> Iterator[Key]:
    """Those that the integrals, sums and derivatives in a tree bind."""
    for part in syntax.walk(node):
        if limits := limits_of(part):
            yield key_of(limits.items[0])


def members_read(sheet: Sheet, *, shown: bool = False) -> list[Within]:
    """Every `owner.key` that a sheet names, in order. `shown` leaves out the conditions on rows."""
    found: dict[Within, None] = {}
    for statement in sheet.statements:
        for tree in trees_of(statement):
            parts = [tree]
            if shown and isinstance(tree, syntax.Call) and tree.builtin and tree.builtin.picks_rows:
                parts = [least for _, least in tree.keywords]
            found |= {key: None for key in syntax.keys_in(*parts) if isinstance(key, Within)}
    marks = (key for key in sheet.mentioned if isinstance(key, Within))
    return [*found, *(() if shown else sorted({*marks} - found.keys()))]
