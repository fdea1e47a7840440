"""The least value of a function under limits. SciPy searches, and probes confirm what it finds.

All steps are shares of each variable's own size, so no result depends on a unit.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import linalg, optimize

from calcsheet.frozen import frozen

Floats = Any  # a NumPy array

SAMPLES = 128  # intervals of a bracket
MOST_ROUNDS = 60  # of one search; in each, a variable may grow or shrink tenfold
_MOST_DIPS = 8  # of a bracket's samples, that are refined
_RADII = (0.5, *(10.0**-k for k in range(1, 9)))  # of the probes
_FLAT = 1e-4  # a probe this far away with the same value puts a printed digit in doubt
_RUNAWAY = 1e12  # times the guess
_ACTIVE = 1e-7  # the distance within which a limit binds
_BARRIER = 1e6  # what the scaled functions give where there is no value


class Trial(NamedTuple):
    value: float
    gaps: Sequence[float]  # of each limit, demand less capacity
    sizes: Sequence[float]  # of its larger side
    equalities: Sequence[bool]


Problem = Callable[[Sequence[float]], Trial | None]  # None where there is no value


@frozen
class Found:
    place: list[float]
    value: float
    active: list[bool]  # of each limit
    noise: float  # values that differ by less are equally good
    flat: float  # the share by which the place can move with no change in the value, or 0
    better: list[float] | None = None  # a place further away that has a lower value


class NoOptimumError(Exception):
    def __init__(
        self,
        why: Literal["infeasible", "runaway", "pole", "edge", "unsettled"],
        place: Floats,
        variable: int = 0,
    ) -> None:
        self.why, self.place, self.variable = why, list(map(float, place)), variable


def from_guess(problem: Problem, guess: Sequence[float]) -> Found:
    """The optimum that the guess leads to. Other starts stand in for it, or show a better one."""
    first = np.array(guess, float)
    sizes, turns = np.where(first, abs(first), 1.0), (-1.0) ** np.arange(first.size)
    powers = dict.fromkeys(tuple(p * t) for p in (1, -1) for t in (abs(turns), turns, 2 * turns))
    others = [np.where(first, first * 3.0 ** np.array(p), p) for p in powers]

    def search() -> _Search:
        return _Search(problem, sizes, -math.inf, math.inf)

    with _quietly():
        try:
            found = search().settled(first)
        except NoOptimumError as error:
            if error.why not in ("infeasible", "unsettled"):
                raise
            for start in others:
                with suppress(NoOptimumError):
                    found = search().settled(start)
                    break
            else:
                raise
        level = found.value - 1e3 * found.noise
        for start in others:
            with suppress(NoOptimumError):
                (other := search()).approach(start, 3)
                if other.here.value < level and other.distance(np.array(found.place)) > 1e-3:
                    found, level = replace(found, better=other.x.tolist()), other.here.value
    return found


def in_bracket(problem: Problem, low: float, high: float) -> Found:
    """Samples the bracket, and refines each dip: of the value, or of how far a limit is broken."""
    spread = [np.linspace(low, high, SAMPLES + 1)]
    if low >= 0 and high > 100 * low:
        spread.append(np.geomspace(low or 1e-9 * high, high, SAMPLES // 2)[1:-1])
    xs = np.unique(np.concatenate(spread))
    trials = [problem([float(x)]) for x in xs]
    ranks = [(sum(_breaches(t)), t.value) if t else (math.inf, 0.0) for t in trials]
    padded = [(math.inf, 0.0), *ranks, (math.inf, 0.0)]
    dips = [k for k, rank in enumerate(ranks) if padded[k] > rank <= padded[k + 2]]
    dips.sort(key=ranks.__getitem__)
    met = [k for k in dips if not ranks[k][0]]
    sizes = np.array([max(abs(low), abs(high))])
    found: list[tuple[float, Floats]] = []
    failures: list[tuple[tuple[float, float], NoOptimumError]] = []
    with _quietly():
        for k in sorted(met[:_MOST_DIPS] + dips[len(met) :][:_MOST_DIPS]):
            search = _Search(problem, sizes, xs[max(k - 1, 0)], xs[min(k + 1, xs.size - 1)])
            try:
                search.descend(xs[k : k + 1])
            except NoOptimumError as error:
                if error.why != "infeasible":
                    raise
                failures.append((ranks[k], error))
            else:
                found.append((search.here.value, search.x))
        if not found:
            nearest = min(failures, key=lambda pair: pair[0], default=None)
            raise nearest[1] if nearest else NoOptimumError("infeasible", [low])
        least = min(value for value, _ in found)
        start = next(x for value, x in found if value <= least + 1e-12 * abs(least))
        return _Search(problem, sizes, low, high).settled(start)


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def _breaches(trial: Trial) -> list[float]:
    """Far stricter than a check, so that the search gains nothing from a check's tolerance."""
    gaps = (abs(g) if both else g for g, both in zip(trial.gaps, trial.equalities, strict=True))
    return [g if g > 1e-13 * size else 0.0 for g, size in zip(gaps, trial.sizes, strict=True)]


class _Search:
    """Stands at one point, `x`, and knows the scales and slopes there."""

    def __init__(self, problem: Problem, sizes: Floats, low: float, high: float) -> None:
        self._problem, self._guessed, self._bounds = problem, sizes, (low, high)
        self._floor = sizes / 100  # the scale of a variable that is near zero
        self._known: dict[bytes, Trial | None] = {}

    def approach(self, start: Floats, rounds: int) -> None:
        """Roughly, to see whether a better optimum lies that way."""
        self._enter(start)
        for _ in range(rounds):
            if not self._slsqp(1e-6):
                return

    def descend(self, start: Floats) -> list[tuple[float, Floats]]:
        """Until no probe is lower. Gives the last probes."""
        self._enter(start)
        for _ in range(MOST_ROUNDS):
            if self._slsqp():
                continue
            self._refuse_pole()
            probes = sorted(self._probes(), key=lambda probe: probe[0])
            if probes and probes[0][0] < self.here.value - self.noise:
                reach = self.distance(probes[0][1])
                self._stand_at(probes[0][1])
                if self.x.size == 1 or not self._slsqp():
                    self._simplex(reach)
                continue
            self._shorten()
            is_small = (self.x != 0) & (abs(self.x) < self._scale / 10)
            if not is_small.any():
                return probes
            self._floor = np.where(is_small, abs(self.x), self._floor)
            self._stand_at(self.x)
        raise NoOptimumError("unsettled", self.x)

    def settled(self, start: Floats) -> Found:
        probes = self.descend(start)
        level = [x for value, x in probes if value <= self.here.value + self.noise]
        flat = max(map(self.distance, level), default=0.0)
        active = self._active()
        for n, step in enumerate(np.diag(self._scale)):
            for sign in (1, -1):
                far, near = self.x + 1e3 * sign * step, self.x + 1e-6 * sign * step
                is_level = flat > 0.05 and self._is_within(far)
                if is_level and self._value(far) <= self.here.value + self.noise:
                    raise NoOptimumError("runaway", far, n)
                if not active.any() and self._is_within(near) and not self._trial(near):
                    raise NoOptimumError("edge", near, n)
        flat = flat if flat > _FLAT / 2 else 0.0
        return Found(self.x.tolist(), self.here.value, active.tolist(), self.noise, flat)

    def _trial(self, x: Floats) -> Trial | None:
        if (key := x.tobytes()) not in self._known:
            self._known[key] = self._problem(x.tolist()) if np.isfinite(x).all() else None
        return self._known[key]

    def _value(self, x: Floats | None) -> float:
        """Infinite unless the limits are met."""
        trial = None if x is None else self._trial(x)
        return trial.value if trial and not any(_breaches(trial)) else math.inf

    def _heights(self, x: Floats) -> Floats | None:
        trial = self._trial(x)
        return np.array([trial.value, *trial.gaps]) if trial else None

    def _slopes_at(self, x: Floats, share: float = 1e-6) -> Floats:
        """A row for the value and one for each limit; one-sided where a side has no value."""
        columns = []
        for step in np.diag(share * self._scale):
            sides = [(k, h) for k in (1, -1) if (h := self._heights(x + k * step)) is not None]
            if len(sides) == 1 and (own := self._heights(x)) is not None:
                sides.append((0, own))
            if sides[1:]:
                (j, a), (k, b) = sides
                columns.append((a - b) / ((j - k) * share))
            else:
                columns.append(np.zeros(1 + len(self.here.gaps)))
        return np.nan_to_num(np.array(columns).T)

    def _stand_at(self, x: Floats) -> None:
        if (trial := self._trial(x)) is None:
            raise NoOptimumError("infeasible", x)
        self.x, self.here, (low, high) = x, trial, self._bounds
        # A variable with no value at zero, such as a width, keeps its sign: beyond the pole lie
        # points that meet every limit and mean nothing.
        keeps_sign = np.array([not self._trial(x * (1 - axis)) for axis in np.eye(x.size)])
        is_lost = (abs(x) > _RUNAWAY * self._guessed) & (high == math.inf)
        is_lost |= keeps_sign & (abs(x) < self._guessed / _RUNAWAY) & (low <= 0 <= high)
        if is_lost.any():
            why: Any = "infeasible" if any(_breaches(trial)) else "runaway"
            raise NoOptimumError(why, x, int(is_lost.argmax()))
        self._scale = np.where(keeps_sign, abs(x), np.maximum(abs(x), self._floor))
        # Any other crosses zero only by way of zero, and so does not leap to such points either.
        on, is_at_zero = 9 * self._scale, abs(x) < 1e-3 * self._scale
        back = np.where(
            is_at_zero, on, np.where(keeps_sign | (abs(x) >= self._scale), 0.9, 1) * abs(x)
        )
        self._box = x - np.where(x > 0, back, on), x + np.where(x > 0, on, back)
        self._low, self._high = np.maximum(self._box[0], low), np.minimum(self._box[1], high)
        self._slopes = self._slopes_at(x)
        norms = np.linalg.norm(self._slopes[1:], axis=1)
        self._norms = np.where(norms, norms, np.where(trial.sizes, trial.sizes, 1.0))
        self._normals = self._slopes[1:] / self._norms[:, None]
        self._equalities = np.array(trial.equalities, bool)
        beside = (self._trial(x + s * step) for step in np.diag(self._scale) for s in (0.01, -0.01))
        self._spread = max((abs(t.value - trial.value) for t in beside if t), default=0.0)
        self.noise = 1e-13 * abs(trial.value) + 1e-9 * self._spread

    def distance(self, x: Floats) -> float:
        return float(abs((x - self.x) / self._scale).max())

    def _is_within(self, x: Floats) -> bool:
        return bool(((self._bounds[0] <= x) & (x <= self._bounds[1])).all())

    def _active(self, within: float = _ACTIVE) -> Floats:
        return self._equalities | (np.array(self.here.gaps) > -within * self._norms)

    def _at(self, z: Floats) -> Floats:
        """From the scaled step that SciPy works with."""
        return np.clip(self.x + z * self._scale, self._low, self._high)

    def _reach(self) -> Any:
        ends = ((end - self.x) / self._scale for end in (self._low, self._high))
        return optimize.Bounds(*ends)

    def _gaps(self, z: Floats) -> Floats:
        heights = self._heights(self._at(z))
        return np.full(self._norms.size, _BARRIER) if heights is None else heights[1:] / self._norms

    def _restored(self, x: Floats) -> Floats | None:
        """A point close by that meets the limits, by Newton's steps with the slopes at hand."""
        held = self._equalities.copy()
        for count in range(16):
            if (trial := self._trial(x := np.clip(x, self._low, self._high))) is None:
                return None
            if not any(breaches := _breaches(trial)):
                return x
            held |= np.array(breaches) > 0
            gaps = np.array(trial.gaps) / self._norms
            if count > 7:  # on a kink the steps fall short, so aim inside
                gaps = np.where(self._equalities, gaps, 2 * np.maximum(gaps, 0) + 1e-15)
            x = x - self._scale * np.linalg.lstsq(self._normals[held], gaps[held], rcond=1e-9)[0]
        return None

    def _enter(self, x: Floats) -> None:
        """Moves to a point that meets the limits."""

        def broken(z: Floats) -> Floats:
            return np.where(self._equalities, gaps := self._gaps(z), np.maximum(gaps, 0))

        moved = math.inf
        for _ in range(MOST_ROUNDS):
            self._stand_at(x)
            if (inside := self._restored(x)) is not None:
                return self._stand_at(inside)
            if moved < 1e-6:
                break
            fit = optimize.least_squares(
                broken, 0 * x, bounds=self._reach(), method="dogbox", max_nfev=40
            )
            moved = self.distance(x := self._at(fit.x))
        raise NoOptimumError("infeasible", x)

    def _slsqp(self, tolerance: float = 1e-15) -> bool:
        """One search within reach. Whether it went so far that it needs new scales."""
        height, level = 100 * self._spread or abs(self.here.value) or 1.0, self.here.value

        def value(z: Floats) -> float:
            trial = self._trial(self._at(z))
            return (trial.value - level) / height if trial else _BARRIER

        def limits(kind: str, rows: Floats) -> dict[str, Any]:
            return {
                "type": kind,
                "fun": lambda z: -self._gaps(z)[rows],
                "jac": lambda z: -(self._slopes_at(self._at(z))[1:] / self._norms[:, None])[rows],
            }

        kinds = (("eq", self._equalities), ("ineq", ~self._equalities))
        result = optimize.minimize(
            value,
            0 * self.x,
            jac=lambda z: self._slopes_at(self._at(z))[0] / height,
            method="SLSQP",
            bounds=self._reach(),
            constraints=[limits(kind, rows) for kind, rows in kinds if rows.any()],
            options={"ftol": tolerance, "maxiter": min(7 * self.x.size**2, 100)},
        )
        x, before = self._at(result.x), self.x
        if not self._trial(x) or not (moved := self.distance(x)):
            return False
        noise = self.noise
        try:
            self._stand_at(x)
        except NoOptimumError as error:
            if error.why == "runaway":
                raise
            self._stand_at(before)
            return False
        if self._value(inside := self._restored(x)) > level:
            self._stand_at(before)
            return False
        self._stand_at(inside)
        return moved > 0.3 and self.here.value < level - noise

    def _simplex(self, reach: float) -> None:
        """Nelder and Mead's search needs no slopes, so it follows a kink and finds a jump."""
        count = self.x.size
        corners = np.vstack([np.zeros(count), reach * np.eye(count)])
        options = {"xatol": 1e-11, "fatol": math.inf, "maxfev": 200 * count}
        result = optimize.minimize(
            lambda z: self._value(self._restored(self._at(z))),
            corners[0],
            method="Nelder-Mead",
            options={**options, "initial_simplex": corners, "adaptive": count > 2},
        )
        if self._value(inside := self._restored(self._at(result.x))) < self.here.value:
            self._stand_at(inside)

    def _probes(self) -> Iterator[tuple[float, Floats]]:
        """Points round about that meet the limits, with their values."""
        for direction in self._directions():
            for radius in _RADII:
                x = self._restored(self._at(radius * direction / abs(direction).max()))
                if x is not None:
                    yield self._value(x), x

    def _directions(self) -> Iterator[Floats]:
        """Along each variable; where the first-order conditions fail; and where it bends least."""
        axes = np.eye(self.x.size)
        yield from (*axes, *-axes)
        if self.x.size == 1:
            return
        # On a kink, no one slope shows the way down; the slopes from round about it do.
        around = [
            self.x + 1e-5 * self._scale * z
            for z in np.random.default_rng(0).normal(size=(4 * len(axes), len(axes)))
        ]
        sampled = [self._slopes_at(x, 1e-7) for x in around if self._trial(x)]
        for slopes, within in (([self._slopes], _ACTIVE), (sampled, 1e-4)):
            if slopes and (down := self._steepest(slopes, self._active(within))).any():
                yield down
        active = self._normals[self._active()]
        free = linalg.null_space(active, rcond=1e-7) if active.size else axes
        if free.size:
            # The curvature of the Lagrangian shows a saddle, and a valley with a level floor.
            weights = np.linalg.lstsq(active.T, -self._slopes[0], rcond=1e-7)[0]

            def slope(z: Floats) -> Floats:
                slopes = self._slopes_at(self.x + z * self._scale, 1e-5)
                return slopes[0] + weights @ (slopes[1:] / self._norms[:, None])[self._active()]

            bends = np.array([slope(1e-4 * z) - slope(-1e-4 * z) for z in free.T]) @ free
            ways = (free @ np.linalg.eigh(bends + bends.T)[1]).T
            yield from (*ways, *-ways)
        # Off one limit and along the others.
        edges: Floats = np.linalg.pinv(active, rcond=1e-7).T if len(active) <= 2 * len(axes) else []
        yield from (-edge for edge in edges if edge.any())

    def _steepest(self, slopes: list[Floats], active: Floats) -> Floats:
        """The residual of the Karush–Kuhn–Tucker conditions, which points down along the limits."""
        size = max(float(np.linalg.norm(each[0])) for each in slopes) or 1.0
        columns = [[*each[0] / size, 1.0] for each in slopes]
        for each in slopes:
            normals = each[1:] / self._norms[:, None]
            columns += [[*n, 0.0] for n in (*normals[active], *-normals[self._equalities])]
        matrix = np.array(columns).T
        weights = optimize.lsq_linear(
            matrix, np.eye(len(matrix))[-1], (0, math.inf), "bvls", 1e-14
        ).x
        return -(matrix @ weights)[:-1]

    def _refuse_pole(self) -> None:
        """At a pole the shortest step changes the value on every side; at a jump, on one."""
        for n, step in enumerate(np.diag(self._scale)):
            sides = [
                (self._trial(self.x + s * 1e-8 * step), self._trial(self.x + s * 1e-2 * step))
                for s in (1, -1)
            ]
            rises = [
                (abs(a.value - self.here.value), abs(b.value - self.here.value))
                for a, b in sides
                if a and b
            ]
            if rises and all(near > 0.02 * far + 1e3 * self.noise for near, far in rises):
                raise NoOptimumError("pole", self.x, n)

    def _shorten(self) -> None:
        """Takes 0 or 0.01 for what differs from it by noise, if that is as good."""
        x = self.x
        for n, scale in enumerate(self._scale):
            for short, reach in ((0.0, 1e-2), (float(f"{x[n]:.6g}"), 3e-8)):
                other = np.where(np.arange(x.size) == n, short, x)
                is_near = abs(short - x[n]) < reach * scale and self._is_within(other)
                allowed = self.noise + (
                    1e-6 * self._spread if abs(short - x[n]) < 3e-8 * scale else 0
                )
                if is_near and self._value(other) <= self.here.value + allowed:
                    x = other
                    break
        self._stand_at(x)
