"""The syntax tree of an expression. It keeps the author's order, brackets and digits.

This one tree is printed, and is lowered to SymPy to be evaluated. Places take no part in equality.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import field, replace
from decimal import Decimal
from typing import Literal, assert_never

from calcsheet.errors import NOWHERE, Place
from calcsheet.frozen import frozen
from calcsheet.syntax.keys import Key, Within
from calcsheet.syntax.marks import Mark
from calcsheet.syntax.signatures import Signature
from calcsheet.units.unit import Unit

Relation = Literal["<", "<=", ">", ">=", "==", "!="]


class _Walked:
    """A tree never changes and is walked many times, so `walk` leaves its findings here."""

    __slots__ = ("_below",)


@frozen
class Node(_Walked):
    place: Place = field(default=NOWHERE, compare=False, repr=False, kw_only=True)
    # For the page: the call that left this plain arithmetic, with its arguments worked too.
    # `rebuilt` drops it, since the arguments may no longer be those of the new tree.
    called: Call | None = field(default=None, compare=False, repr=False, kw_only=True)


@frozen
class Number(Node):
    """`0.10`, `12e-6`, `12 m/s`.

    `text` is what Decimal reads: the typed digits with a decimal point and no group spaces.
    In a formula it has a sign only on a temperature point, where -5 °C is not -(5 °C).
    No number in a formula has an uncertainty: only an input, and a value as a document states it.
    """

    text: str
    unit: Unit | None = None
    uncertainty: str = ""  # written like `text`, in the same unit
    # Of 12'-7", whose text is 12.583… to 15 digits: 12 ft and 7 in, as a formula prints them.
    parts: tuple[Number, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    # For the page: the value that it states. An operand has only a key, and its digits' unit.
    mark: Mark | None = field(default=None, compare=False, repr=False, kw_only=True)
    operand: tuple[Key, Unit] | None = field(default=None, compare=False, repr=False, kw_only=True)
    # The minus before it is the operand's own, and not the formula's.
    has_own_sign: bool = field(default=False, compare=False, repr=False, kw_only=True)


@frozen
class Name(Node):
    """`key` is the same for every spelling of a name: alpha_k and α_k both have the key α_k."""

    key: str


@frozen
class Ref(Node):
    """An operand that evaluation puts in: a row of a vector, or an intermediate result."""

    key: Key
    # What an error message shows in place of a nameless key.
    stands_for: Expr | None = field(default=None, compare=False, repr=False, kw_only=True)
    # If this is the current row of a loop over rows: the number of that loop.
    row_loop: int = field(default=0, compare=False, repr=False, kw_only=True)


@frozen
class Member(Node):
    """`gas.t`, `wall.s_p`. Both parts are name keys."""

    owner: str
    key: str


@frozen
class String(Node):
    text: str


@frozen
class Group(Node):
    """Round brackets that the author typed."""

    inner: Expr


@frozen
class Signed(Node):
    sign: Literal["+", "-"]
    operand: Expr


@frozen
class Terms(Node):
    """`a + b - c`. Flat, so that a long sum costs no recursion."""

    first: Expr
    rest: tuple[tuple[Literal["+", "-"], Expr], ...]


@frozen
class Factors(Node):
    """`a * b / c`, worked from left to right."""

    first: Expr
    rest: tuple[tuple[Literal["*", "/"], Expr], ...]
    # For the lints, as typed: the positions of the factors that follow a ×.
    crosses: tuple[int, ...] = field(default=(), compare=False, repr=False, kw_only=True)


@frozen
class Power(Node):
    base: Expr
    exponent: Expr


@frozen
class Call(Node):
    """`function` is a built-in's spelling as typed (`lg`, `Max`, `water.h`) or a name's key."""

    function: str
    arguments: tuple[Expr, ...]
    keywords: tuple[tuple[str, Expr], ...] = ()
    # Resolved once, by the parser. None for a function of the sheet, or for an unknown one.
    builtin: Signature | None = field(default=None, compare=False, repr=False, kw_only=True)


@frozen
class Index(Node):
    """`v[2]`, `M["C2"]`, `W["W21x44"]`: a row by its position or its name."""

    target: Expr
    positions: tuple[Expr, ...]


@frozen
class Items(Node):
    """`[a, b]` or `(a, b)`. A unit after the bracket is already on each Number."""

    items: tuple[Expr, ...]
    # For the lints, as typed: [2, -1; -1, 2].
    mixes_separators: bool = field(default=False, compare=False, repr=False, kw_only=True)


@frozen
class Comparison(Node):
    """`a < b`, or a chain such as `10 < Re < 150`."""

    first: Expr
    rest: tuple[tuple[Relation, Expr], ...]


@frozen
class Logic(Node):
    word: Literal["and", "or"]
    operands: tuple[Expr, ...]


@frozen
class Choice(Node):
    """`a if cond else b` and `Piecewise`: (value, condition) pairs; None means otherwise."""

    branches: tuple[tuple[Expr, Expr | None], ...]


Expr = (
    Number
    | Name
    | Member
    | Ref
    | String
    | Group
    | Signed
    | Terms
    | Factors
    | Power
    | Call
    | Index
    | Items
    | Comparison
    | Logic
    | Choice
)

PI = "π"
# The built-ins behind `4j` and `230 V ∠ 30°`. No name is spelled so.
IMAGINARY, POLAR = "…j", "∠"
Leaf = Number | Name | Member | Ref | String
# Arithmetic does not look inside these: its operands, and the nodes that it never holds.
Opaque = Leaf | Index | Items | Comparison | Logic | Choice
# Unlike a product or a power, these take their parts in one unit, unless a call's rule differs.
SumLike = Terms | Signed | Group | Call | Opaque


def rebuilt(node: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """The node with `change` applied to each of its children, in reading order."""
    if isinstance(node, Leaf):
        return node
    match node:
        case Group():
            return Group(change(node.inner), place=node.place)
        case Signed():
            return Signed(node.sign, change(node.operand), place=node.place)
        case Terms() | Factors() | Comparison():
            first = change(node.first)
            rest = tuple([(sign, change(operand)) for sign, operand in node.rest])
            return type(node)(first, rest, place=node.place)  # type: ignore[arg-type]
        case Power():
            return Power(change(node.base), change(node.exponent), place=node.place)
        case Call():
            arguments = tuple(map(change, node.arguments))
            keywords = tuple((key, change(value)) for key, value in node.keywords)
            return Call(node.function, arguments, keywords, builtin=node.builtin, place=node.place)
        case Index():
            return Index(change(node.target), tuple(map(change, node.positions)), place=node.place)
        case Items():
            return Items(tuple(map(change, node.items)), place=node.place)
        case Logic():
            return replace(node, operands=tuple(map(change, node.operands)))
        case Choice():
            branches = tuple(
                (change(value), when and change(when)) for value, when in node.branches
            )
            return Choice(branches, place=node.place)
    assert_never(node)


def children(node: Expr) -> tuple[Expr, ...]:
    match node:  # the commonest first
        case Name() | Number() | Ref():
            return ()
        case Factors() | Terms() | Comparison():
            return (node.first, *[operand for _, operand in node.rest])
        case Group():
            return (node.inner,)
        case Signed():
            return (node.operand,)
        case Member() | String():
            return ()
        case Power():
            return (node.base, node.exponent)
        case Call():
            return (*node.arguments, *(value for _, value in node.keywords))
        case Index():
            return (node.target, *node.positions)
        case Items():
            return node.items
        case Logic():
            return node.operands
        case Choice():
            return tuple(part for branch in node.branches for part in branch if part is not None)
    assert_never(node)


def walk(node: Expr) -> Iterator[Expr]:
    """The node and all below it, in reading order."""
    if isinstance(node, Leaf):
        return iter((node,))
    below: list[Expr] | None = getattr(node, "_below", None)
    if below is None:
        below, pending = [], [*children(node)[::-1]]
        while pending:
            below.append(current := pending.pop())
            pending += children(current)[::-1]
        object.__setattr__(node, "_below", below)
    return iter((node, *below))


def ungrouped(node: Expr) -> Expr:
    while isinstance(node, Group):
        node = node.inner
    return node


def signs_of(node: Terms | Factors | Signed | Group) -> list[int]:
    """Of each child: -1 if it is subtracted or divides, and otherwise 1."""
    if isinstance(node, Terms | Factors):
        return [1, *(1 if sign in "*+" else -1 for sign, _ in node.rest)]
    return [-1 if isinstance(node, Signed) and node.sign == "-" else 1]


def conjuncts(condition: Expr, *, splits_chains: bool = True) -> Iterator[Expr]:
    """All that must hold, with each link of a chain as a comparison of its own."""
    node = ungrouped(condition)
    if isinstance(node, Logic) and node.word == "and":
        for operand in node.operands:
            yield from conjuncts(operand, splits_chains=splits_chains)
    elif isinstance(node, Comparison) and splits_chains:
        for left, link in zip(children(node), node.rest, strict=False):
            yield Comparison(left, (link,), place=node.place)
    else:
        yield node


def key_of(node: Expr) -> Key:
    """The key under which an operand's value is stored; empty for any other node."""
    if type(node) is Name or type(node) is Ref:
        return node.key
    return Within(node.owner, node.key) if type(node) is Member else ""


def keys_in(*trees: Expr) -> list[Key]:
    return [key for tree in trees for key in map(key_of, walk(tree)) if key]


def with_operands(node: Expr, replacements: Mapping[Key, Expr]) -> Expr:
    """The tree with other trees in place of some operands."""
    if (new := replacements.get(key_of(node))) is not None:
        return new if new.place.file else replace(new, place=node.place)
    return rebuilt(node, lambda child: with_operands(child, replacements))


def size(tree: Expr) -> int:
    return sum(1 for _ in walk(tree))


def integer(value: int, place: Place = NOWHERE) -> Expr:
    digits = Number(str(abs(value)), place=place)
    return Group(Signed("-", digits, place=place), place=place) if value < 0 else digits


def less(a: Expr, b: Expr, place: Place = NOWHERE) -> Terms:
    return Terms(a, (("-", b),), place=place)


def call(builtin: Signature, *arguments: Expr, place: Place = NOWHERE) -> Call:
    return Call(builtin.name, arguments, builtin=builtin, place=place)


def calls(node: Expr, *builtins: Signature) -> bool:
    """Whether the node is a call of one of these."""
    return isinstance(node, Call) and node.builtin in builtins


def defined_by(node: Expr) -> str:
    """`Signature.defines` of a call; empty for any other node."""
    return node.builtin.defines if isinstance(node, Call) and node.builtin else ""


def kinds_of(node: Call) -> list[str]:
    """The `Parameter.kind` of each argument. A function of the sheet takes numbers."""
    count, builtin = len(node.arguments), node.builtin
    return [builtin.kind_of(n, count) if builtin else "number" for n in range(count)]


def limits_of(node: Expr) -> Items | None:
    """The `(x, a, b)` of a call that binds x."""
    if isinstance(node, Call) and "limits" in (kinds := kinds_of(node)):
        limits = node.arguments[kinds.index("limits")]
        if isinstance(limits, Items) and limits.items:
            return limits
    return None


def is_bare_zero(node: Expr) -> bool:
    """A typed 0 is zero in any unit."""
    node = ungrouped(node)
    if not isinstance(node, Number) or (node.unit and not node.unit.is_inferred):
        return False
    return Decimal(node.text) == 0


def is_matrix(node: Expr) -> bool:
    """A list of lists."""
    return isinstance(node, Items) and any(type(item) is Items for item in node.items)


def is_typed_array(node: Expr) -> bool:
    """A matrix or complex values, typed as numbers with nothing to work out."""
    return _is_typed(node) and (is_matrix(node) or any(type(part) is Call for part in walk(node)))


def _is_typed(node: Expr) -> bool:
    match node:
        case Items() | Group() | Signed():
            return all(map(_is_typed, children(node)))
        case Terms(rest=((_, Call() as imaginary),)):
            return _is_typed(node.first) and _is_typed(imaginary)
        case Call():
            return node.function in (IMAGINARY, POLAR) and all(map(_is_typed, node.arguments))
    return isinstance(node, Number)


def is_typed_vector(node: Expr) -> bool:
    """A list of numbers, or of texts, with nothing to work out."""
    if not isinstance(node, Items):
        return False
    bare = [item.operand if isinstance(item, Signed) else item for item in node.items]
    return set(map(type, bare)) == {Number} or set(map(type, node.items)) == {String}


def reads_as_fraction(above: Expr, below: Expr) -> bool:
    """To an engineer 3/8 in is a length, and to the grammar it is 3/(8 in)."""
    above = above.operand if isinstance(above, Signed) else above
    is_bare = isinstance(above, Number) and not above.unit
    return is_bare and isinstance(below, Number) and below.unit is not None
