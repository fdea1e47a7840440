"""Runs each example as a user would, through `use`, and compares the results."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from calcsheet.document.notation.precision import last_digit, to_digits
from calcsheet.errors import CalcsheetError, SheetError
from calcsheet.evaluation.result import Evaluation
from calcsheet.evaluation.run import evaluate
from calcsheet.evaluation.value import Row, Scalar, Text, Vector, in_unit
from calcsheet.frozen import frozen
from calcsheet.loading import load_sheet, load_text
from calcsheet.sheet.model import Formula, Sheet, is_given
from calcsheet.syntax.keys import Key, definition_of, parse_key
from calcsheet.syntax.names import name_key
from calcsheet.syntax.tree import Number, String
from calcsheet.units import ONE
from calcsheet.validation.examples import Example, examples_of, number_in

USE = "validated"  # the name of the `use` in an example's sheet
Standing = Literal["agrees", "differs", "arithmetic", "none"]


@frozen
class Comparison:
    name: str
    row: int  # of a vector, from 1; otherwise 0
    expected: Number | String
    ours: Number | String | None  # in the expected unit; None if there is no value of that kind
    deviation: float | None  # relative
    agrees: bool

    @property
    def key(self) -> Key:
        return parse_key(self.name)


@frozen
class Trial:
    example: Example
    evaluation: Evaluation | None  # None if the method refused the example
    error: str
    comparisons: tuple[Comparison, ...]

    @property
    def has_wrong_verdict(self) -> bool:
        return bool(self.evaluation and self.evaluation.uses[USE].passed != self.example.passes)

    @property
    def agrees(self) -> bool:
        return not self.has_wrong_verdict and all(each.agrees for each in self.comparisons)


@frozen
class Validation:
    """Of one method."""

    name: str
    sheet: Sheet
    trials: tuple[Trial, ...]

    @property
    def standing(self) -> Standing:
        if not all(trial.agrees for trial in self.trials):
            return "differs"
        if any(trial.example.is_outside for trial in self.trials):
            return "agrees"
        return "arithmetic" if self.trials else "none"

    @property
    def uncompared(self) -> list[Formula]:
        """The results that no outside example states."""
        outside = (trial for trial in self.trials if trial.example.is_outside)
        stated = {definition_of(each.key) for trial in outside for each in trial.comparisons}
        return [
            definition
            for key, definition in self.sheet.definitions.items()
            if isinstance(definition, Formula)
            and key not in stated
            and not is_given(definition)
            and definition.options.show != "none"
        ]


def validate(name: str, path: Path) -> Validation:
    sheet = load_sheet(path)
    return Validation(name, sheet, tuple(_trial(name, sheet, e) for e in examples_of(path)))


def _trial(name: str, sheet: Sheet, example: Example) -> Trial:
    arguments = "".join(
        f', {key}="{text}"' if _takes_text(sheet, key) else f", {key}={text}"
        for key, text in example.inputs.items()
    )
    text = f'{example.setup}\n\n```calc\n{USE} = use("{name}"{arguments})\n```\n'
    evaluation, error = None, ""
    try:
        evaluation = evaluate(load_text(text, sheet.path.parent))
    except SheetError as refusal:
        error = "; ".join(problem.message for problem in refusal.problems)
    except CalcsheetError as refusal:
        error = str(refusal)
    return Trial(example, evaluation, error, tuple(_comparisons(example, evaluation)))


def _takes_text(sheet: Sheet, name: str) -> bool:
    wanted = sheet.definitions.get(name_key(name))
    return isinstance(wanted, Formula) and isinstance(wanted.expression, String)


def _comparisons(example: Example, evaluation: Evaluation | None) -> Iterator[Comparison]:
    for name, expected in example.expect.items():
        value = None
        if evaluation:
            home, key = evaluation.uses[USE].home(parse_key(name))
            value = home.values.get(key)
        if isinstance(expected, str):
            yield _compared(name, 0, expected, value, example.tolerance)
            continue
        rows = value.rows if isinstance(value, Vector) else ()
        for row, text in enumerate(expected):
            ours = rows[row] if len(rows) == len(expected) else None
            yield _compared(name, row + 1, text, ours, example.tolerance)


def _compared(name: str, row: int, text: str, value: object, tolerance: float) -> Comparison:
    if isinstance(value, Text | Row):
        words = value.text if isinstance(value, Text) else value.name
        return Comparison(name, row, String(text), String(words), None, words == text)
    number = number_in(text)
    unit = (number and number.unit) or ONE
    if not (number and isinstance(value, Scalar) and value.unit.dimension == unit.dimension):
        return Comparison(name, row, number or String(text), None, None, False)
    ours = in_unit(value.si, unit.as_difference() if value.is_difference else unit)
    theirs = float(number.text)
    deviation = (ours - theirs) / abs(theirs) if theirs else None if ours else 0.0
    # As many digits as the outside value has, and enough to show a deviation near the tolerance.
    typed = math.floor(math.log10(abs(theirs))) - last_digit(number.text) + 1 if theirs else 0
    needed = math.ceil(-math.log10(tolerance)) + 1 if tolerance else 0
    shown = Number(to_digits(ours, min(max(4, typed, needed), 15)), number.unit)
    agrees = deviation is not None and abs(deviation) <= tolerance
    return Comparison(name, row, number, shown, deviation, agrees)
