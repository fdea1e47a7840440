"""The results as plain data, for JSON. Keys are only ever added."""

import json
import math
from collections.abc import Callable, Iterator
from typing import Any, assert_never

from calcsheet.analysis import gate
from calcsheet.analysis.audit import Finding, audit
from calcsheet.analysis.uncertainty import OpenDecision, open_decisions
from calcsheet.document.context import Context
from calcsheet.document.plain import (
    named_values,
    plain_description,
    qualified_name,
    sheets_in,
)
from calcsheet.document.workings.found import found_procedure
from calcsheet.evaluation.result import Runs, Selection, Verdict
from calcsheet.evaluation.value import (
    Array,
    Origin,
    Procedure,
    Row,
    Scalar,
    Table,
    Text,
    Vector,
    names_of,
)
from calcsheet.functions.calculus.odes import Integrated
from calcsheet.functions.fitting import Fitted
from calcsheet.lint.warnings import warnings_of
from calcsheet.numerics.trajectories import METHOD
from calcsheet.sheet.model import Decision, Function
from calcsheet.syntax.keys import Element, Key
from calcsheet.syntax.printer import source_text
from calcsheet.units import unit_source


def results_of(context: Context) -> dict[str, Any]:
    """The substitutions and descriptions are those that a document with this context prints."""
    evaluation = context.evaluation
    skipped = gate.names_not_analysed(evaluation) if context.uncertainties.not_analysed else []
    homes = list(sheets_in(context))
    # A key that a sheet has no use for is left out.
    others = {
        "decisions": [
            _decision(home, verdict) for home in homes for verdict in home.evaluation.decided
        ],
        "runs": {
            qualified_name(home, home.sheet.definitions[key]): _runs(runs)
            for home in homes
            for key, runs in home.evaluation.runs.items()
        },
        "functions": {
            qualified_name(home, function): _function(home, function, found.origin)
            for home in homes
            for function in home.sheet.statements
            if isinstance(function, Function)
            and (found := found_procedure(home, function))
            and found.origin
        },
        "audit_of_own_inputs": bool(evaluation.given and audit(evaluation)),
        "uncertainty_not_analysed": skipped,
        "uncertain_decisions": list(
            map(_open_decision, open_decisions(evaluation, context.uncertainties))
        ),
    }
    return {
        "passed": evaluation.passed,
        "values": dict(_values(context)),
        "checks": [_check(home, verdict) for home, verdict in context.all_verdicts()],
        "audit": list(map(_finding, audit(evaluation))),
        **{key: value for key, value in others.items() if value},
        "warnings": [f"{warning.place}: {warning.message}" for warning in warnings_of(evaluation)],
    }


def write_json(results: dict[str, Any]) -> bytes:
    # A file's name may hold a lone surrogate, which comes out as JSON's own escape.
    text = json.dumps(results, ensure_ascii=False, indent=1) + "\n"
    return text.encode("utf-8", "backslashreplace")


def _values(context: Context) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, home, key, description in named_values(context):
        substitution = home.substitution(key) if isinstance(key, str) else None
        value = home.evaluation.values.get(key)
        numbers, unit = _of_array(value) if isinstance(value, Array) else _of_numbers(home, key)
        names = names_of(value.sets) if isinstance(value, Vector | Array) else ()
        entry = {
            "value": numbers,
            **({"rows": list(names)} if names else {}),
            **_uncertainty(home, key),
            "unit": unit,
            "substitution": source_text(substitution) if substitution else None,
            "description": description,
        }
        step = home.evaluation.steps.get(key) if isinstance(key, str) else None
        if selection := step and step.selection:
            entry["candidates"] = list(_candidates(selection))
        yield name, entry


def _of_numbers(home: Context, key: Key) -> tuple[Any, Any]:
    number, unit = home.evaluation.shown(key)
    if isinstance(number, list):
        return [None if math.isnan(n) else n for n in number], unit_source(unit)
    return number, unit_source(unit)


def _of_array(array: Array) -> tuple[Any, Any]:
    """Where its entries differ in unit, the units have its shape."""

    def nested(of: Callable[[Any], object], rows: Any) -> Any:
        if not isinstance(rows, list):
            return of(rows)
        return [nested(of, row) for row in rows] if isinstance(rows[0], list) else [*map(of, rows)]

    numbers = array.shown.tolist()
    if array.is_complex:
        numbers = nested(lambda z: {"re": z.real, "im": z.imag}, numbers)
    if array.unit:
        return numbers, unit_source(array.unit)
    return numbers, nested([*map(unit_source, array.units), ""].__getitem__, array.codes.tolist())


def _candidates(selection: Selection) -> Iterator[dict[str, Any]]:
    pairs = zip(selection.candidates, selection.leasts(), strict=True)
    for row, (candidate, least) in enumerate(pairs):
        yield {
            "name": candidate.name or None,
            "value": _quantity(candidate.value),
            "least": _quantity(least),
            "utilisation": candidate.worst and candidate.worst.utilisation,
            "passed": candidate.passed,
            "chosen": row == selection.chosen,
        }


def _quantity(value: Scalar | Row | None) -> dict[str, Any] | None:
    if isinstance(value, Scalar):
        return {"value": value.shown, "unit": unit_source(value.unit)}
    return None


def _function(home: Context, function: Function, origin: Origin) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "variable": function.parameters[0],
        "range": list(map(_quantity, origin.span)),
        "result_unit": unit_source(origin.like.unit),
        "description": plain_description(home, function),
    }
    if isinstance(origin, Fitted):
        coefficients = list(map(_quantity, origin.coefficients))
        return {"kind": "fit", **entry, "coefficients": coefficients, "r_squared": origin.r_squared}
    assert isinstance(origin, Integrated)
    starts = [_quantity(value) for s, _, value in origin.starts if s.of.function is function]
    method = {"method": METHOD, "tolerance": origin.tolerance}
    return {"kind": "dsolve", **entry, "start": starts, **method}


def _runs(runs: Runs) -> list[dict[str, Any]]:
    return [
        {
            "name": runs.rows.label(n),
            "utilisation": (worst := runs.worst(n)) and worst.utilisation,
            "passed": run.passed,
        }
        for n, run in enumerate(runs.evaluations)
    ]


def _decision(home: Context, verdict: Verdict) -> dict[str, Any]:
    return {
        "condition": source_text(verdict.condition),
        "holds": verdict.passed,
        "line": verdict.statement.place.line,
        "within": home.path,
    }


def _uncertainty(context: Context, key: Key) -> dict[str, Any]:
    """Only a calculation with ± has the key. None: first order gives no estimate."""

    def spread(key: Key) -> float | None:
        home, own = context.home(key)
        return (
            home.uncertainties.shown(home.evaluation, own)
            if home.evaluation.values.get(own)
            else None
        )

    match value := context.evaluation.values.get(key) if context.uncertainties.is_stated else None:
        case None | Text() | Table() | Row() | Procedure():
            return {}
        case Array():
            return {"uncertainty": None}
        case Scalar():
            return {"uncertainty": spread(key)}
        case Vector():
            return {"uncertainty": [spread(Element(key, n)) for n in range(len(value.rows))]}
    assert_never(value)


def _open_decision(found: OpenDecision) -> dict[str, Any]:
    statement = found.statement
    return {
        "kind": "branch" if isinstance(statement, Decision) else "choice",
        "name": source_text(statement.condition)
        if isinstance(statement, Decision)
        else statement.name,
        "line": statement.place.line,
        "within": found.within,
        "run": found.run or None,
    }


def _finding(finding: Finding) -> dict[str, Any]:
    return {
        "name": finding.name,
        "printed": finding.printed,
        "stepwise": finding.stepwise,
        "chained": finding.chained,
        "verdict": finding.verdict,
        "inherits": list(finding.inherits),
    }


def _check(home: Context, verdict: Verdict) -> dict[str, Any]:
    statement, condition = verdict.statement, source_text(verdict.condition)
    known = home.uncertainties
    why = "changed inputs" if verdict.is_worsened else "no candidate passes"
    return {
        "description": plain_description(home, statement) or condition,
        "passed": verdict.passed,
        "accepted": verdict.accepted,
        "kind": "range" if verdict.is_range else "check",
        "condition": condition,
        "utilisation": verdict.utilisation,
        "line": statement.place.line,
        "within": home.path,
        "governing": verdict.governing,
        **({"acceptance_void": why} if verdict.is_overrun else {}),
        **({"within_uncertainty": known.doubts(verdict)} if known.is_stated else {}),
    }
