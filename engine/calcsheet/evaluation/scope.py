"""The one store of values, and the numbers that plain arithmetic makes of them."""

from __future__ import annotations

from collections.abc import Mapping

from calcsheet.errors import SheetError, no_value_at
from calcsheet.evaluation.arithmetic import FAILURES, routine_for
from calcsheet.evaluation.builtin import elementary
from calcsheet.evaluation.marks import unmarked
from calcsheet.evaluation.value import Array, Row, Scalar, Table, Text, Value, Vector
from calcsheet.sheet.model import Column
from calcsheet.syntax.keys import Element, Key, Within, assumed_key, split, whole
from calcsheet.syntax.printer import source_text
from calcsheet.syntax.tree import (
    Call,
    Expr,
    Factors,
    Number,
    Power,
    Ref,
    children,
    key_of,
    keys_in,
    rebuilt,
    ungrouped,
    walk,
)


def quoted(node: Expr) -> str:
    """A part of a formula as its author typed it, for a message."""
    text = source_text(ungrouped(as_typed(unmarked(node))))
    return text if len(text) <= 70 else text[:67] + "..."


def as_typed(node: Expr) -> Expr:
    if isinstance(node, Ref) and node.stands_for:
        return as_typed(node.stands_for)
    return rebuilt(node, as_typed)


class Scope:
    """Values by key. Rows and columns are read from their wholes, the rest from outside."""

    def __init__(self, own: Mapping[Key, Value] | None = None, outer: Scope | None = None) -> None:
        self.own: dict[Key, Value] = dict(own or {})
        self.outer = outer
        self.depth: int = outer.depth + 1 if outer else 0

    def under(self, overrides: Mapping[Key, Value]) -> Scope:
        """A scope that lies over this one, and leaves it as it is."""
        return Scope(overrides, self)

    def set(self, key: Key, value: Value) -> None:
        self.own[key] = value

    def get(self, key: Key) -> Value | None:
        found = self.own.get(key) or self._part(key)
        return found if found or not self.outer else self.outer.get(key)

    def _part(self, key: Key) -> Value | None:
        if type(key) is Element:
            vector = self.own.get(key.vector) or self._part(key.vector)
            is_there = type(vector) is Vector and key.row < len(vector.rows)
            return vector.rows[key.row] if is_there and type(vector) is Vector else None
        owner = self.own.get(key.owner) if type(key) is Within else None
        if type(owner) is Table:
            return owner.numbers.get(str(split(key)[1]))
        return owner.table.cell(split(key)[1], owner.row) if type(owner) is Row else None

    def is_assumed(self, key: str) -> bool:
        """Whether an unknown holds the value that a pass assumes, and not its result."""
        if key in self.own:
            return self.own.get(assumed_key(key)) is self.own[key]
        return self.outer is not None and self.outer.is_assumed(key)

    def table(self, key: Key) -> Table | None:
        return found if type(found := self.get(key)) is Table else None

    def column(self, key: Key) -> Column | None:
        """That of `gas.t`, with its cells as typed."""
        owner, name = split(key)
        return table.column(name) if (table := self.table(owner)) else None

    def scalar(self, key: Key) -> Scalar | None:
        return found if type(found := self.get(key)) is Scalar else None

    def vector(self, key: Key) -> Vector | None:
        return found if type(found := self.get(key)) is Vector else None

    def array(self, key: Key) -> Array | None:
        return found if type(found := self.get(key)) is Array else None

    def text(self, key: Key) -> Text | None:
        return found if type(found := self.get(key)) is Text else None

    def rows(self, key: Key) -> tuple[Scalar | None, ...]:
        """Those of a vector; none for any other key."""
        return vector.rows if (vector := self.vector(key)) else ()

    def __getitem__(self, key: Key) -> Scalar:
        """An operand of plain arithmetic, which is always a scalar."""
        if type(found := self.get(key)) is not Scalar:
            raise KeyError(key)
        return found

    def operands(self, node: Expr) -> dict[Key, Scalar]:
        return {key: value for key in keys_in(node) if (value := self.scalar(key))}

    def numbers(self) -> dict[Key, float]:
        """The scalars in SI, each fetched when it is first asked for."""
        return _Numbers(self)

    def number(self, node: Expr) -> float:
        """The value of plain arithmetic, in SI."""
        try:
            return routine_for(node)(_Numbers(self))
        except FAILURES as failure:
            raise self._explained(node, failure) from None

    def listing(self, node: Expr) -> str:
        """`a = 2 m, b = 3 kg`, for an error message."""
        operands: dict[Key, str] = {}
        for part in walk(node):
            key, shown = key_of(part), as_typed(part) if isinstance(part, Ref) else part
            if (value := self.scalar(key)) and not isinstance(shown, Number):
                name = key if shown is part else quoted(shown)
                operands[key] = f"{name} = {value.stated()}"
        return ", ".join(list(operands.values())[:8])

    def _explained(self, node: Expr, failure: Exception) -> SheetError:
        """Each child is tried first, so that the error names the innermost part that fails."""
        parts = [self.number(child) for child in children(node)]
        culprit, message = node, f"{quoted(node)} has no real value"
        if isinstance(failure, OverflowError):
            message = f"{quoted(node)} is too large to be a finite number"
        elif isinstance(node, Factors):
            pairs = zip(node.rest, parts[1:], strict=True)
            culprit = next(f for (sign, f), value in pairs if sign == "/" and value == 0)
            message = f"division by zero: {quoted(culprit)} is zero"
        elif isinstance(node, Power) and parts[0] == 0:
            message = f"division by zero: {quoted(node)} is a negative power of zero"
        elif isinstance(node, Power):
            message = f"{quoted(node)} is complex: a negative number to a fractional power"
        elif isinstance(node, Call):
            arguments = ", ".join("zero" if part == 0 else f"{part:.6g}" for part in parts)
            message = f"{quoted(node)} {elementary(node).no_value.format(arguments)}"
        listing = self.listing(culprit)
        return no_value_at(culprit.place, message, listing and f"Here {listing}.")


class Watched(Scope):
    """Lies over another scope, and notes each key that is read from that one."""

    def __init__(self, outer: Scope) -> None:
        super().__init__(outer=outer)
        self.read: dict[Key, None] = {}

    def get(self, key: Key) -> Value | None:
        if whole(key) not in self.own:
            self.read[key] = None
        return super().get(key)


class _Numbers(dict[Key, float]):
    __slots__ = ("_scope",)

    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def __missing__(self, key: Key) -> float:
        number = self[key] = self._scope[key].si
        return number
