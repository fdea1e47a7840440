"""The built-in functions of whole arrays, each under its name in a sheet."""

from functools import reduce

import numpy as np

from calcsheet.evaluation.arrays import entries, systems
from calcsheet.evaluation.arrays.entries import MisfitError, Palette, picked
from calcsheet.evaluation.value import ANY_UNIT, Array
from calcsheet.numerics.linear import Evidence

det, inv, linsolve = systems.determinant, systems.inverse, systems.solution


def eigenvals(k: Array, m: Array | None = None) -> tuple[Array, Evidence]:
    return systems.eigensystem(k, m)[::2]


def eigenvects(k: Array, m: Array | None = None) -> tuple[Array, Evidence]:
    return systems.eigensystem(k, m)[1:]


def transpose(a: Array) -> Array:
    return entries.transposed(a) if a.shape else a


def trace(a: Array) -> Array:
    systems.require_square(a)
    return reduce(entries.plus, (picked(a, (n, n)) for n in range(a.shape[0])))


def eye(size: int) -> Array:
    entries.reserve((size, size))
    return entries.bare(np.eye(size))


def zeros(rows: int, columns: int = 0) -> Array:
    entries.reserve(shape := (rows, columns or rows))
    return entries.bare(np.zeros(shape))


def diag(*parts: Array) -> Array:
    shapes = [part.shape if part.is_matrix else (part.si.size,) * 2 for part in parts]
    entries.reserve(shape := tuple(map(sum, zip(*shapes, strict=True))))
    si = np.zeros(shape, np.result_type(*(part.si for part in parts)))
    palette, codes, top, left = Palette(), np.full(shape, ANY_UNIT, np.int16), 0, 0
    for part, (rows, columns) in zip(parts, shapes, strict=True):
        at = np.arange(top, top + rows), np.arange(left, left + columns)
        block = np.ix_(*at) if part.is_matrix else at
        si[block], codes[block] = part.si, palette.codes_of(part)
        top, left = top + rows, left + columns
    firsts = (parts[0].firsts * 2)[:2] if len(parts) == 1 and parts[0].shape else (1, 1)
    return entries.indexed(entries.made(si, codes, palette, *parts), firsts)


def dot(a: Array, b: Array) -> Array:
    if len(a.shape) != 1 or a.shape != b.shape:
        raise MisfitError(f"two vectors of one length are needed, not {a.kind} and {b.kind}")
    return picked(entries.matrix_product(entries.transposed(a), b), 0)


def cross(a: Array, b: Array) -> Array:
    if not a.shape == b.shape == (3,):
        raise MisfitError(f"two vectors of 3 rows are needed, not {a.kind} and {b.kind}")
    ahead, behind = [1, 2, 0], [2, 0, 1]
    products = (
        entries.times(picked(a, i), picked(b, j)) for i, j in ((ahead, behind), (behind, ahead))
    )
    whole = entries.plus(next(products), next(products), "-")
    return entries.indexed(whole, entries.paired(a.firsts, b.firsts))


def norm(a: Array) -> Array:
    if entries.only_dimension(a) is None:
        raise MisfitError("the entries differ in dimension")
    return entries.made(np.linalg.norm(a.si), (palette := Palette()).codes_of(a).max(), palette, a)
