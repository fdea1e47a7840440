"""The errors that a user sees."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Literal, ParamSpec, Self, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
ErrorCode = Literal["syntax", "file", "name", "unit", "value", "limit"]
Severity = Literal["error", "warning"]

MOST_SHOWN = 100  # errors
_TOKEN = re.compile(r'"[^"]*"|\w+(?:\.\w+)*|.')


@dataclass(frozen=True, slots=True)
class Place:
    """A spot in a file. Lines and columns count from 1; line 0 means the file as a whole."""

    file: str
    line: int = 0
    column: int = 1
    text: str = ""  # the whole line, to show above the caret

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}" if self.line else self.file


NOWHERE = Place("")


def printable(text: object) -> str:
    """A text from a file must not add a line to a report, or send codes to the terminal."""
    return "".join(c if c.isprintable() else " " for c in str(text))


@dataclass(frozen=True, slots=True)
class Problem:
    """One error or warning, with the likely fix."""

    place: Place
    message: str
    hint: str = ""
    severity: Severity = field(default="error", kw_only=True, compare=False, repr=False)
    # An ErrorCode, or the name of a lint. A code never changes its meaning.
    code: str = field(default="", kw_only=True, compare=False, repr=False)

    @property
    def range(self) -> tuple[Place, Place]:
        """The start of the token at the place, and the column after its end."""
        token = _TOKEN.match(self.place.text, self.place.column - 1)
        return self.place, replace(self.place, column=token.end() + 1) if token else self.place

    def __str__(self) -> str:
        place = self.place
        lines = [f"{place}: {self.message}" if place.file else self.message]
        if place.text:
            start = max(0, place.column - 80)  # a window, so that a huge line stays readable
            excerpt = printable(place.text[start : start + 160])
            lines += [f"    {excerpt}", "    " + " " * (place.column - 1 - start) + "^"]
        if self.hint:
            lines.append(f"    {self.hint}")
        return "\n".join(lines)


class CalcsheetError(Exception):
    """The sheet or the call is wrong. The text is written for the user."""


class SheetError(CalcsheetError):
    """All of the independent errors found in a sheet."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        unique = dict.fromkeys(problems)
        self.problems = tuple(sorted(unique, key=lambda p: (p.place.file, p.place.line)))
        super().__init__(self.problems)

    def __str__(self) -> str:
        lines = list(map(str, self.problems[:MOST_SHOWN]))
        if more := len(self.problems) - len(lines):
            lines.append(f"… and {more} more: mend these first")
        return "\n".join(lines)

    def after(self, opening: str) -> Self:
        """The same error, with these words before each message."""
        return type(self)(replace(p, message=opening + p.message) for p in self.problems)

    def with_hint(self, sentence: str) -> Self:
        return type(self)(replace(p, hint=f"{p.hint} {sentence}".strip()) for p in self.problems)

    def placed(self, place: Place) -> Self:
        """A fault in a part that the engine made up, such as the index of a Sum, has no place."""
        return type(self)(p if p.place.file else replace(p, place=place) for p in self.problems)


class NoValueError(SheetError):
    """The formula is sound, but has no real finite value for these operands."""


def error_at(place: Place, message: str, hint: str = "", code: str = "") -> SheetError:
    return SheetError([Problem(place, message, hint, code=code)])


def no_value_at(place: Place, message: str, hint: str = "") -> NoValueError:
    return NoValueError([Problem(place, message, hint)])


def warning(code: str, place: Place, message: str, hint: str) -> Problem:
    return Problem(place, message, hint, severity="warning", code=code)


def with_code(code: ErrorCode, problems: Iterable[Problem]) -> tuple[Problem, ...]:
    """Gives the code to the problems that have none, so the innermost code wins."""
    return tuple(problem if problem.code else replace(problem, code=code) for problem in problems)


def raises(code: ErrorCode) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Decorator: the default code of a function's errors. A NoValueError's is always `value`."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def coded(*arguments: P.args, **named: P.kwargs) -> T:
            try:
                return function(*arguments, **named)
            except SheetError as error:
                own = "value" if isinstance(error, NoValueError) else code
                error.problems = with_code(own, error.problems)
                raise

        return coded

    return decorate
