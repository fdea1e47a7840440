"""An evaluated sheet as grids of cells: what a spreadsheet holds, in the document's language."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import starmap

from calcsheet.analysis.audit import Finding, audit
from calcsheet.document import plain
from calcsheet.document.context import Context
from calcsheet.document.notation.arrays import ShownArray, parts_of, shown_array
from calcsheet.document.notation.precision import UNKNOWN, to_digits
from calcsheet.document.parts.audit_appendix import audit_figures
from calcsheet.document.steps.choices import candidate_label
from calcsheet.document.steps.groups import step_at
from calcsheet.document.steps.verdicts import outcome, outcome_words, utilisation_text
from calcsheet.evaluation.references import read_by_row
from calcsheet.evaluation.result import Candidate, Selection, Verdict
from calcsheet.evaluation.schedule import strongly_connected
from calcsheet.evaluation.value import Scalar
from calcsheet.frozen import frozen
from calcsheet.sheet import model as sheet
from calcsheet.sheet.model import (
    Check,
    DataTable,
    Decision,
    Definition,
    Formula,
    Statement,
    is_given,
    is_settable,
)
from calcsheet.syntax.keys import Element, Key, Within
from calcsheet.syntax.printer import source_text
from calcsheet.syntax.tree import Number, key_of
from calcsheet.units import ONE, Unit, unit_text

_FRONT_FIELDS = tuple(name for name in sheet.TITLE_BLOCK if name not in ("title", "stage"))
_WORKING_COLUMNS = ("number", "formula", "source", "note")
_CHECK_COLUMNS = ("check", "condition", "utilisation", "outcome", "within", "row", "reason")
_DECISION_COLUMNS = ("description", "condition", "outcome", "within")
_AUDIT_COLUMNS = ("name", "printed", "stepwise", "chained", "unit", "verdict", "inherits")


@frozen
class Amount:
    value: float  # unrounded
    shown: str  # the digits that the document prints, with a decimal point


@frozen
class Alert:
    """Words that the reader must not miss."""

    text: str


Cell = Amount | Alert | str
Cells = tuple[Cell, ...]


@frozen
class Grid:
    name: str
    head: tuple[Cells, ...]  # its rows
    rows: tuple[Cells, ...]


@frozen
class Workbook:
    title: str
    language: str
    grids: tuple[Grid, ...]


def compose_workbook(context: Context) -> Workbook:
    """A grid that would have no rows is left out."""
    named = [(home, s) for home, s in plain.named_definitions(context) if s.key not in home.runs]
    given = [(home, s) for home, s in named if home is context and is_settable(s)]
    worked = [(home, s) for home, s in named if not (home is context and is_settable(s))]
    tables, homes = _tables(context), list(plain.sheets_in(context))
    decided = (_decision_row(home, v) for home in homes for v in home.evaluation.decided)
    runs = [(home, home.sheet.definitions[key]) for home in homes for key in home.runs]
    of_runs = (row for home, use in runs for row in _run_results(home, use))
    spread = ("uncertainty",) if context.uncertainties.is_stated else ()
    quantity = ("name", "value", *spread, "unit", "description")
    inputs, results = (*quantity, "source", "note"), (*quantity, *_WORKING_COLUMNS)
    findings = (_audit_row(context, finding) for finding in audit(context.evaluation))
    grids = [
        _cover(context, tables),
        _listing(context, "inputs", inputs, starmap(_input_row, given)),
        _listing(context, "results", results, [*starmap(_result_row, worked), *of_runs]),
        _listing(context, "checks", _CHECK_COLUMNS, starmap(_check_row, context.all_verdicts())),
        _listing(context, "audit", _AUDIT_COLUMNS, findings),
        _listing(context, "decisions", _DECISION_COLUMNS, decided),
        *(
            _candidate_grid(home, step.formula, selection)
            for home in homes
            for step in home.evaluation.steps.values()
            if (selection := step.selection)
        ),
        *starmap(_runs_grid, runs),
        *_vector_grids(context, [*given, *worked]),
        *(
            _array_grid(home, plain.qualified_name(home, s), shown)
            for home, s in [*given, *worked]
            if (shown := shown_array(home.evaluation, s.key))
        ),
        *starmap(_table_grid, tables),
    ]
    return Workbook(context.title, context.language, tuple(grid for grid in grids if grid.rows))


def _tables(context: Context) -> list[tuple[Context, DataTable]]:
    """A sheet that is used twice gives its tables once, and none that its caller replaced."""
    found: dict[object, tuple[Context, DataTable]] = {}

    def gather(home: Context) -> None:
        for key, table in home.sheet.definitions.items():
            if key in home.used:
                gather(home.used[key])
            elif isinstance(table, DataTable) and key not in home.evaluation.given:
                worked = tuple(home.evaluation.values[table.cell_key(*at)] for at in table.formulas)
                found.setdefault((key, table.columns, worked), (home, table))

    gather(context)
    return list(found.values())


def _cover(context: Context, tables: Iterable[tuple[Context, DataTable]]) -> Grid:
    labels, front = context.labels, context.sheet.front
    rows: list[Cells] = [(labels["xlsx_file"], context.sheet.path.name)]
    rows += [(labels[f"xlsx_{f}"], text) for f in _FRONT_FIELDS if (text := getattr(front, f))]
    if outcomes := {outcome(verdict) for _, verdict in context.all_verdicts()}:
        verdict: Cell = labels["summary_all_met" if outcomes == {"met"} else "xlsx_accepted"]
        if doubts := sum(home.uncertainties.doubts(v) for home, v in context.all_verdicts()):
            verdict = Alert(f"{verdict} {labels['uncertainty_tally'].format(count=doubts)}")
        if "failed" in outcomes:
            verdict = Alert(labels["alert_opening"])
        rows.append((labels["xlsx_checks"], verdict))
    if context.evaluation.given and audit(context.evaluation):
        rows.append((labels["xlsx_audit"], labels["xlsx_audit_own"]))
    rows.append((labels["xlsx_column_note"], labels["xlsx_about"]))
    if context.uncertainties.is_stated:
        rows.append((labels["xlsx_column_uncertainty"], labels["uncertainty_meaning"]))
    for home, table in tables:
        held = table.quantity if table.columns[-1].position else ""
        about = filter(None, (plain.plain_description(home, table), held, _source(home, table)))
        name = labels["xlsx_table"].format(name=plain.qualified_name(home, table))
        rows.append((name, "; ".join(about) or table.file))
    rows += _sources(context)
    return Grid(labels["xlsx_cover"], ((labels["xlsx_title"], context.title),), tuple(rows))


def _listing(context: Context, name: str, columns: Sequence[str], rows: Iterable[Cells]) -> Grid:
    """The first four columns keep their places; any other is left out if it is empty."""
    listed = list(rows)
    kept = [i for i in range(len(columns)) if i < 4 or any(row[i] for row in listed)]
    head = tuple(context.labels[f"xlsx_column_{columns[i]}"] for i in kept)
    cells = tuple(tuple(row[i] for i in kept) for row in listed)
    return Grid(context.labels[f"xlsx_{name}"], (head,), cells)


def _input_row(home: Context, given: Definition) -> Cells:
    if given.key in home.evaluation.replaced:  # the sheet's source does not vouch for this value
        return (*_quantity(home, given), "", home.labels["xlsx_replaced"])
    return (*_quantity(home, given), _source(home, given), "")


def _result_row(home: Context, definition: Definition) -> Cells:
    quantity, source = _quantity(home, definition), _source(home, definition)
    if isinstance(definition, Formula) and not is_given(definition):
        number, formula = home.numbering.of(definition), source_text(definition.expression)
        if home.evaluation.steps[definition.key].selection:  # its number is a table's
            number = None
        return (*quantity, number.text if number else "", formula, source, "")
    if definition.guards:  # a value typed in a branch
        return (*quantity, "", "", source, "")
    # An input of a used sheet.
    if definition.key in home.evaluation.replaced:
        return (*quantity, "", "", "", home.labels["xlsx_passed"])
    return (*quantity, "", "", source, home.labels["xlsx_left"])


def _quantity(home: Context, definition: Definition) -> Cells:
    array = home.evaluation.values.array(definition.key)
    shown, unit = ([], array.unit or ONE) if array else home.evaluation.shown(definition.key)
    value: Cell
    if array:
        value = home.labels["xlsx_see"].format(tab=plain.qualified_name(home, definition))
    elif isinstance(shown, list):
        value = home.labels["xlsx_vector"]
    else:
        value = shown if isinstance(shown, str) else Amount(shown, home.shown(definition.key).text)
    spread = [_spread(home, definition.key)] if home.uncertainties.is_stated else []
    description = plain.plain_description(home, definition)
    return plain.qualified_name(home, definition), value, *spread, _unit(home, unit), description


def _spread(home: Context, key: Key) -> Cell:
    if home.evaluation.values.array(key) and not is_given(home.sheet.definitions[str(key)]):
        return Alert(UNKNOWN)
    printed = home.shown(key).uncertainty if home.evaluation.values.scalar(key) else ""
    home, key = home.home(key)
    if key not in home.uncertainties.values:
        return ""
    size = home.uncertainties.shown(home.evaluation, key)
    return Alert(UNKNOWN) if size is None else Amount(size, printed)


def _check_row(home: Context, verdict: Verdict) -> Cells:
    labels, statement = home.labels, verdict.statement
    if isinstance(statement, sheet.Check | sheet.Decision):
        name = plain.plain_description(home, statement) or labels["check_unnamed"]
    else:
        name = labels["range_name"].format(symbol=statement.name)
    return (
        name,
        source_text(verdict.condition),
        _utilisation(verdict),
        _outcome(home, verdict),
        home.path,
        _governing(verdict),
        verdict.excuse if verdict.accepted else labels["accepted_overrun"] * verdict.is_overrun,
    )


def _utilisation(verdict: Verdict | None) -> Cell:
    if verdict and verdict.utilisation is not None and (digits := utilisation_text(verdict, ".")):
        shown = to_digits(verdict.utilisation, 1) if digits.startswith("<") else digits
        return Amount(verdict.utilisation, shown)
    return ""


def _outcome(home: Context, verdict: Verdict) -> Cell:
    words = outcome_words(home, verdict).text
    return words if verdict.passed and not home.uncertainties.doubts(verdict) else Alert(words)


def _no_value(home: Context, candidate: Candidate) -> str:
    if (step := step_at(home.evaluation.source, candidate.place)) is None:
        return ""
    name = source_text(step.condition) if isinstance(step, Check | Decision) else step.name
    return home.labels["candidate_no_value"].format(step=name)


def _governing(verdict: Verdict) -> Cell:
    """The name of its run and its row, or the row's position."""
    if verdict.row is None or verdict.row_name:
        return verdict.governing or ""
    return f"{verdict.run}, {verdict.row + 1}" if verdict.run else _count(verdict.row + 1)


def _decision_row(home: Context, verdict: Verdict) -> Cells:
    words = home.labels["xlsx_holds" if verdict.passed else "xlsx_holds_not"]
    description = plain.plain_description(home, verdict.statement)
    return description, source_text(verdict.condition), words, home.path


def _candidate_grid(home: Context, formula: Formula, selection: Selection) -> Grid:
    """All of them, in the order of their table."""
    labels, candidates = home.labels, selection.candidates

    def numbers(name: str, values: Sequence[Scalar | None]) -> Cells:
        unit = next(filter(None, values)).unit
        alike = (v if not v or v.unit == unit else Scalar(v.si, unit) for v in values)
        cells = (Amount(v.shown, home.rounded(v).text) if v else "" for v in alike)
        return name, _unit(home, unit), *cells

    names = (each.name or _count(n) for n, each in enumerate(candidates, 1))
    columns: list[Cells] = [(labels["column_candidate"], "", *names)]
    if sizes := [each.value for each in candidates if isinstance(each.value, Scalar)]:
        columns.append(numbers(formula.name, sizes))
    columns += [
        numbers(source_text(least), selection.leasts())
        for _, least in selection.call.keywords
        if key_of(least) != formula.key
    ]
    rows: list[Cells] = []
    for n, each in enumerate(candidates):
        label = candidate_label(selection, n)
        check = source_text(each.worst.condition) if each.worst else _no_value(home, each)
        row = _governing(each.worst) if each.worst else ""
        result = Alert(labels[label]) if label == "candidate_nearest" else labels[label]
        rows.append((_utilisation(each.worst), check, row, result))
    heads = ("xlsx_column_utilisation", "column_governing", "xlsx_column_row", "column_outcome")
    columns += [(labels[head], "", *(row[n] for row in rows)) for n, head in enumerate(heads)]
    name = plain.qualified_name(home, formula)
    return _columns(labels["xlsx_candidates"].format(name=name), columns)


def _run_members(home: Context, use: Definition) -> Iterator[tuple[str, Definition, Key]]:
    """The method's single numbers, each of which is a vector with a row for each run."""
    for key, member in use.sheet.definitions.items() if isinstance(use, sheet.Use) else ():
        if home.evaluation.values.vector(own := Within(use.key, key)):
            yield f"{plain.qualified_name(home, use)}.{member.name}", member, own


def _runs_name(home: Context, use: Definition) -> str:
    return home.labels["xlsx_runs"].format(name=plain.qualified_name(home, use))


def _run_results(home: Context, use: Definition) -> Iterator[Cells]:
    """A formula that differs between branches is left to the document."""
    see = home.labels["xlsx_see"].format(tab=_runs_name(home, use))
    spread = [""] if home.uncertainties.is_stated else []
    for name, member, key in _run_members(home, use):
        formula = ""
        if isinstance(member, Formula) and not member.guards:
            formula = source_text(member.expression)
        unit = _unit(home, home.evaluation.shown(key)[1])
        description = plain.plain_text(member.description_in(home.language))
        yield name, see, *spread, unit, description, "", formula, "", ""


def _runs_grid(home: Context, use: Definition) -> Grid:
    labels, runs = home.labels, home.evaluation.runs[use.key]
    count = range(len(runs.evaluations))
    columns: list[Cells] = [(labels["column_run"], "", *map(runs.rows.label, count))]
    for name, _, key in _run_members(home, use):
        columns += _vector_columns(home, name, key)
    if any(worst := list(map(runs.worst, count))):
        homes = home.homes_of_verdicts(use.key)
        outcomes = (_outcome(homes[id(v)], v) if v else "" for v in worst)
        columns.append((labels["xlsx_column_utilisation"], "", *map(_utilisation, worst)))
        columns.append((labels["xlsx_column_outcome"], "", *outcomes))
    return _columns(_runs_name(home, use), columns)


def _audit_row(context: Context, finding: Finding) -> Cells:
    values = finding.printed, finding.stepwise, finding.chained
    pairs = zip(values, audit_figures(context, finding), strict=True)
    words = context.labels[f"audit_{finding.verdict}"]
    return (
        finding.name,
        *("" if value is None else Amount(value, text) for value, text in pairs),
        _unit(context, finding.unit),
        Alert(words) if finding.verdict == "differs" else words,
        ", ".join(finding.inherits),
    )


def _vector_grids(context: Context, named: Iterable[tuple[Context, Definition]]) -> Iterator[Grid]:
    """Vectors stand side by side only if a formula joins them row by row."""
    columns: dict[str, list[Cells]] = {}
    joined: dict[str, list[str]] = {}
    row_names: dict[str, tuple[str, ...]] = {}
    for home, vector in named:
        if isinstance(vector, Formula) and (value := home.evaluation.values.vector(vector.key)):
            name = f"{home.path}.{vector.key}".lstrip(".")
            columns[name] = _vector_columns(home, plain.qualified_name(home, vector), vector.key)
            row_names[name] = value.names
            joined.setdefault(name, [])
            for key in read_by_row(vector.expression):
                if len(home.cells(key)) == len(home.evaluation.values.rows(vector.key)):
                    operand = f"{home.path}.{key}".lstrip(".")
                    joined[name].append(operand)
                    joined.setdefault(operand, []).append(name)
    family = {name: n for n, names in enumerate(strongly_connected(joined)) for name in names}
    families: dict[int, list[str]] = {}
    for name in columns:
        families.setdefault(family[name], []).append(name)
    for names in families.values():
        members = [column for name in names for column in columns[name]]
        known = {row_names[name] for name in names} - {()}
        labels = known.pop() if len(known) == 1 else map(_count, range(1, len(members[0]) - 1))
        first: Cells = (context.labels["column_row"], "", *labels)
        yield _columns(context.labels["xlsx_vectors"], [first, *members])


def _vector_columns(home: Context, name: str, key: Key) -> list[Cells]:
    """Its values, and their uncertainties if they have any."""
    rows = zip(home.evaluation.values.rows(key), home.cells(key), strict=True)
    cells = (Amount(value.shown, shown.text) if value and shown else "" for value, shown in rows)
    unit, length = _unit(home, home.evaluation.shown(key)[1]), len(home.cells(key))
    spreads = [_spread(home, Element(key, row)) for row in range(length)]
    return [(name, unit, *cells), *([(f"{name}, ±", unit, *spreads)] if any(spreads) else [])]


def _array_grid(home: Context, name: str, shown: ShownArray) -> Grid:
    """A line for each entry, since each has its own unit. A large matrix has no zeros."""
    array, labels, rows = shown.array, home.labels, list[Cells]()
    starts = array.starts or (1,) * len(array.shape)
    for at in shown.entries():
        number = array.shown[at].item()
        parts = parts_of(number, shown.is_polar) if array.is_complex else {"": number}
        amounts = (Amount(parts[part], n.text) for part, n in shown.numbers(at).items())
        places = (_count(n + start) for n, start in zip(at, starts, strict=True))
        rows.append((*places, *amounts, _unit(home, array.unit_at(at))))
    values = ("abs", "arg, °") if shown.is_polar else ("Re", "Im")
    head = (
        *(labels["column_row"], labels["column_column"])[: len(array.shape)],
        *(values if array.is_complex else [labels["xlsx_column_value"]]),
        labels["xlsx_column_unit"],
    )
    return Grid(name, (head,), tuple(rows))


def _table_grid(home: Context, table: DataTable) -> Grid:
    def head(column: sheet.Column) -> str:
        if not column.position:
            return column.header
        digits = column.position.text.replace(".", home.labels["decimal_mark"])
        return f"{table.across} = {digits} {_unit(home, column.position.unit)}".strip()

    def cell(index: int, row: int) -> Cell:
        if (index, row) in table.formulas:
            key = table.cell_key(index, row)
            return Amount(home.evaluation.values[key].shown, home.shown(key).text)
        if isinstance(typed := table.columns[index].cells[row], Number):
            return Amount(float(typed.text), typed.text)
        return typed.text if typed else ""

    columns = [
        (head(c), _unit(home, c.unit), *(cell(index, row) for row in range(len(c.cells))))
        for index, c in enumerate(table.columns)
    ]
    return _columns(plain.qualified_name(home, table), columns)


def _columns(name: str, columns: Sequence[Cells]) -> Grid:
    """Each column is its name, its unit and then its cells."""
    names, units, *rows = zip(*columns, strict=True)
    return Grid(name, (names, units), tuple(rows))


def _unit(context: Context, unit: Unit | None) -> str:
    return unit_text(unit, context.language) if unit else ""


def _count(count: int) -> Amount:
    return Amount(count, str(count))


def _source(home: Context, statement: Statement) -> str:
    source = statement.options.source
    if source is None:
        return ""
    return plain.plain_citation(home, source.key, source.clause) if source.key else source.clause


def _sources(context: Context) -> Iterator[Cells]:
    for key, entry in context.sheet.front.sources.items():
        yield plain.plain_citation(context, key), entry
    for used in context.used.values():
        yield from _sources(used)
