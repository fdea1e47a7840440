"""The rows of the table: what is compared with what, and the target."""

from dataclasses import dataclass, replace
from functools import cached_property

from benchmark import checks, runs
from benchmark.processes import Cost, median_of

MEMORY_LIMIT = 500  # megabytes
FLAT = 1.1  # the most that late memory may be, over early memory
HEAVY_PACKAGES = {"sympy": "SymPy", "pint": "Pint", "weasyprint": "WeasyPrint"}


@dataclass(frozen=True)
class Scale:
    small: int  # formulas; the larger sheets have 10 and 100 times as many
    documents: int
    cases: int
    repeats: int
    saves: int
    check_divisor: int  # of the sizes in checks.ROWS
    dpi: int  # of the scan


FULL = Scale(small=100, documents=200, cases=10_000, repeats=3, saves=9, check_divisor=1, dpi=300)
QUICK = Scale(small=2, documents=4, cases=20, repeats=1, saves=3, check_divisor=500, dpi=30)


@dataclass(frozen=True)
class Row:
    work: str
    cost: Cost | None
    against: str
    figure: str
    target: str
    met: bool


def _ratio(work, cost, name, baseline, limit, times=1):
    ratio = cost.wall / times / baseline.wall
    against = f"{name}: {baseline.wall:.2f} s, {baseline.cpu:.2f} s CPU, {baseline.memory:.0f} MB"
    return Row(work, cost, against, f"{ratio:.3g}", f"≤ {limit}", ratio <= limit)


class Benchmark:
    """Gives the table rows of each name. A shared baseline is measured once."""

    NAMES = (
        *("small", "medium", "large", "chain", "preview", "batch", "sweep"),
        *("verify", "scan", "help", *checks.ROWS),
    )

    def __init__(self, scale):
        self._scale = scale
        self._small, self._medium, self._large = (scale.small * n for n in (1, 10, 100))

    def rows_of(self, name):
        return self._check(*checks.ROWS[name]) if name in checks.ROWS else getattr(self, name)()

    def _check(self, make_sheet, size, limit):
        pair = (make_sheet(max(2, size // self._scale.check_divisor)), checks.ONE_FORMULA)
        runs.check(checks.ONE_FORMULA)  # not timed
        ours, baseline = self._in_turn(lambda: list(map(runs.check, pair)))
        yield _ratio(f"`check` of {pair[0].work}", ours, "one formula", baseline, limit)

    def _median(self, run, *arguments):
        return median_of([run(*arguments) for _ in range(self._scale.repeats)])

    @cached_property
    def _cold_heater(self):
        runs.build_heater()  # not timed
        return self._median(runs.build_heater)

    def small(self):
        runs.build(1)  # not timed: both sides compile their bytecode and fill the disk cache
        runs.peer(1)
        ours, peer = self._in_turn(lambda: (runs.build(self._small), runs.peer(self._small)))
        yield _ratio(f"{self._small:,} formulas", ours, "peer", peer, 0.4)

    def medium(self):
        ours, peer = self._in_turn(lambda: (runs.build(self._medium), runs.peer(self._medium)))
        row = _ratio(f"{self._medium:,} formulas", ours, "peer", peer, 0.12)
        yield row
        figure, target = f"{ours.memory:.0f} MB", f"< {MEMORY_LIMIT} MB"
        yield Row(f"{row.work}, memory", None, "", figure, target, ours.memory < MEMORY_LIMIT)

    def large(self):
        baseline, ours = self._median(runs.build, self._medium), runs.build(self._large)
        yield _ratio(f"{self._large:,} formulas", ours, f"{self._medium:,} formulas", baseline, 12)

    def chain(self):
        baseline = self._median(runs.build, self._medium, True)
        ours = runs.build(self._large, True)
        yield _ratio(f"Chain of {self._large:,}", ours, f"chain of {self._medium:,}", baseline, 12)

    def preview(self):
        runs.peer(1)  # not timed
        ours, peer = self._in_turn(
            lambda: (runs.refresh(self._scale.saves), runs.peer(self._small))
        )
        yield _ratio("Save to preview", ours, f"peer, {self._small:,} formulas", peer, 0.05)

    def batch(self):
        count, cold = self._scale.documents, self._cold_heater
        cost, early, late = runs.batch(count)
        row = _ratio(f"Batch of {count:,} PDFs", cost, "cold build", cold, 0.35, times=count)
        yield replace(row, figure=f"{row.figure} each")
        against, growth = f"early {early:.0f} MB, late {late:.0f} MB", late / early
        yield Row(
            f"{row.work}, memory", None, against, f"{growth:.2f}", f"≤ {FLAT}", growth <= FLAT
        )

    def sweep(self):
        count, cold = self._scale.cases, self._cold_heater
        yield _ratio(
            f"{count:,} cases, `--summary-only`", runs.sweep(count), "cold build", cold, 10
        )

    def _in_turn(self, run_both):
        """The medians of two runs that take turns."""
        turns = [run_both() for _ in range(self._scale.repeats)]
        return [median_of(side) for side in zip(*turns, strict=True)]

    def verify(self):
        runs.build_and_verify(2)  # not timed
        built, verified = self._in_turn(lambda: runs.build_and_verify(self._medium))
        yield _ratio(f"`verify` of {self._medium:,} rows", verified, "its build", built, 2)

    def scan(self):
        dpi = self._scale.dpi
        png, jpeg = self._in_turn(lambda: [runs.build_scan(kind, dpi) for kind in ("png", "jpg")])
        yield _ratio(f"A {dpi} dpi A4 scan as PNG", png, "as JPEG", jpeg, 1.5)

    def help(self):
        imported = runs.packages_imported_by_help()
        heavy = [name for package, name in HEAVY_PACKAGES.items() if package in imported]
        figure = ", ".join(heavy) or "none"
        target = f"imports none of {', '.join(HEAVY_PACKAGES.values())}"
        yield Row("`calcsheet --help`", self._median(runs.show_help), "", figure, target, not heavy)
