"""Matrices: making them, linear systems and eigenvalues."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from calcsheet.errors import error_at
from calcsheet.evaluation import arrays
from calcsheet.evaluation.builtin import Example, Notation
from calcsheet.evaluation.context import Frame
from calcsheet.evaluation.expansion import Expanding, Expansion
from calcsheet.evaluation.value import Array
from calcsheet.functions.common import counted_frames, of_arrays, whole_number
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import Call, Items

_K = "K = [[4, 1], [1, 3]] kN/m"
_A = (Parameter("A", "vector"),)
_PAIR = (Parameter("K", "vector"), Parameter("M", "vector", "optional"))


def _of_arrays(name: str, expansion: Expansion, call: Call, frame: Frame) -> Array:
    """The function of this name in `arrays.linear_algebra`, of the arguments taken whole."""
    given = [arrays.folding.whole(expansion, argument, frame) for argument in call.arguments]
    found = getattr(arrays.linear_algebra, name)(*given)
    return found if isinstance(found, Array) else arrays.folding.noted(expansion, call, *found)


def _record(
    name: str,
    parameters: tuple[Parameter, ...],
    summary: str,
    example: Example,
    make: Callable[[Expansion, Call, Frame], Array] | None = None,
    notation: Notation = Notation(),
) -> Expanding:
    return Expanding(
        name=name,
        parameters=parameters,
        summary=summary,
        example=example,
        notation=notation,
        expand=of_arrays(make or partial(_of_arrays, name.lower())),
    )


def _sized(name: str, expansion: Expansion, call: Call, frame: Frame) -> Array:
    role = f"a size in {name}"
    sizes = [
        whole_number(expansion, expansion.one(a, frame), role, least=1) for a in call.arguments
    ]
    made: Array = getattr(arrays.linear_algebra, name)(*sizes)
    return made


def _listed(expansion: Expansion, call: Call, frame: Frame) -> Array:
    (rows,) = call.arguments
    if isinstance(rows, Items) and rows.items and not expansion.single(rows.items[0], frame):
        return arrays.folding.single(expansion, arrays.folding.matrix(expansion, rows, frame))
    return arrays.folding.whole(expansion, rows, frame)


def _assemble(expansion: Expansion, call: Call, frame: Frame) -> Array:
    element, unknowns, _ = call.arguments
    parts = []
    for inner in counted_frames(expansion, call, frame):
        numbers = arrays.folding.whole(expansion, unknowns, inner)
        listed = numbers.si.tolist() if len(numbers.shape) == 1 and not numbers.is_complex else [-1]
        if any(n < 0 or abs(n - round(n)) > 1e-9 for n in listed) or not numbers.is_bare:
            message = (
                "the unknowns of an element are a list of whole numbers, with 0 for a fixed one"
            )
            raise error_at(unknowns.place, message)
        parts.append((arrays.folding.whole(expansion, element, inner), [round(n) for n in listed]))
    if not parts:
        raise error_at(call.place, "assemble needs at least one element")
    return arrays.entries.assembled(parts)


MATRIX = _record(
    "Matrix", (Parameter("rows", "vector"),), "A [matrix](arrays.md#matrices), as `[[…], […]]` is",
    Example("det(Matrix([[1, 2], [3, 4]]))", "-2"), _listed,
    Notation(rewritten=lambda call: call.arguments[0]),
)  # fmt: skip
TRANSPOSE = _record(
    "transpose", _A, "The transpose; of a vector, a matrix of one row",
    Example("transpose([1, 2])*K*[1, 2]", "20 kN/m", _K), notation=Notation("raised", "T"),
)  # fmt: skip
DET = _record("det", _A, "The determinant", Example("det(K)", "11 kN^2/m^2", _K))
INV = _record(
    "inv", _A, "The inverse", Example("inv(K)*[11 kN, 0]", "[3, -1] m", _K),
    notation=Notation("raised", "−1"),
)  # fmt: skip
TRACE = _record("trace", _A, "The sum of the diagonal", Example("trace(K)", "7 kN/m", _K))
EYE = _record(
    "eye", (Parameter("n"),), "The identity matrix", Example("trace(eye(3))", "3"),
    partial(_sized, "eye"),
)  # fmt: skip
ZEROS = _record(
    "zeros", (Parameter("rows"), Parameter("columns", count="optional")),
    "A matrix of zeros, which fit any unit; square if one size is given",
    Example("trace(K + zeros(2))", "7 kN/m", _K), partial(_sized, "zeros"),
)  # fmt: skip
DIAG = _record(
    "diag", (Parameter("v", "vector", "many"),),
    "A matrix with these values, vectors or matrices along its diagonal",
    Example("det(diag([2, 3] t))", "6 t^2"),
)  # fmt: skip
LINSOLVE = _record(
    "linsolve", (Parameter("K", "vector"), Parameter("F", "vector")), "The u for which K·u = F",
    Example("linsolve(K, [11, 0] kN)", "[3, -1] m", _K), notation=Notation("solved"),
)  # fmt: skip
EIGENVALS = _record(
    "eigenvals", _PAIR, "The real λ of K·v = λ·v, or of K·v = λ·M·v, in rising order",
    Example("eigenvals(K)", "[2.381966, 4.618034] kN/m", _K),
)  # fmt: skip
EIGENVECTS = _record(
    "eigenvects", _PAIR, "Their v as columns, each with a largest entry of 1",
    Example("eigenvects(K)*[0, 1]", "[1, 0.618034]", _K),
)  # fmt: skip
ASSEMBLE = _record(
    "assemble",
    (Parameter("k", "vector"), Parameter("unknowns", "vector"), Parameter("(e, m, n)", "limits")),
    "The [sum of element matrices](arrays.md#assembly) or vectors, each at its numbered unknowns",
    Example("trace(assemble(K, [e - 1, e], (e, 1, 2)))", "10 kN/m", _K), _assemble,
    Notation("assembly"),
)  # fmt: skip
DOT = _record(
    "dot", (Parameter("a", "vector"), Parameter("b", "vector")), "The scalar product",
    Example("dot([1, 2] m, [3, 4] kN)", "11 kN*m"), notation=Notation("infix", "·"),
)  # fmt: skip
CROSS = _record(
    "cross", (Parameter("a", "vector"), Parameter("b", "vector")),
    "The vector product, of two vectors of three rows",
    Example("cross([2, 0, 0] m, [0, 3, 0] kN)", "[0, 0, 6] kN*m"),
    notation=Notation("infix", "×"),
)  # fmt: skip
NORM = _record(
    "norm", (Parameter("v", "vector"),), "The root of the sum of the entries' squares",
    Example("norm([3, 4, 12] kN)", "13 kN"), notation=Notation("fences", "‖‖"),
)  # fmt: skip
