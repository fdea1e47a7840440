"""`calcsheet library`"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from textwrap import wrap
from typing import TYPE_CHECKING, get_args

import click

from calcsheet.cli.shared import FAILED
from calcsheet.errors import CalcsheetError
from calcsheet.language import Language
from calcsheet.output import write_whole

if TYPE_CHECKING:
    from calcsheet.sheet.model import Sheet

_WIDTH = 90  # of a note, in characters


@click.command()
@click.argument("name", required=False)
@click.option("--validate", is_flag=True, help="Rerun the outside examples of each method.")
@click.option(
    "-o",
    "--output",
    type=Path,
    metavar="FILE",
    help="With --validate, also write a report as .pdf, .html or .docx.",
)
@click.option("--language", type=click.Choice(get_args(Language)), help="Of that report.")
@click.option("--template", metavar="NAME_OR_FOLDER", help="Of that report. Default: report.")
def library(
    name: str | None,
    validate: bool,
    output: Path | None,
    language: Language | None,
    template: str | None,
) -> None:
    """List the standard methods that a sheet can use.

    With a NAME, show that method's inputs, results, range, scope, verification and source.
    With --validate, exits with 1 if a result differs from an example.
    """
    from calcsheet.loading import load_sheet
    from calcsheet.sheet.findings import choice_hint
    from calcsheet.validation.examples import library_paths

    paths = library_paths()
    if name is not None and name not in paths:
        raise CalcsheetError(f"the library has no sheet {name}\n    {choice_hint(name, [*paths])}")
    if validate:
        _validate({name: paths[name]} if name else paths, output, template, language or "en")
    elif output or language or template:
        raise click.UsageError("-o, --language and --template go with --validate")
    elif name:
        click.echo("\n".join(_details(name, load_sheet(paths[name]))))
    else:
        titles = [(each, load_sheet(path).front.title) for each, path in paths.items()]
        click.echo("\n".join(_columns(titles)))


def _validate(
    paths: dict[str, Path], output: Path | None, template: str | None, language: Language
) -> None:
    from calcsheet.publish import check_target, format_of
    from calcsheet.validation import report
    from calcsheet.validation.run import validate

    if not paths:
        raise CalcsheetError("this installation has no library: install calcsheet again")
    if output:
        format_of(output, report.FORMATS)
        check_target(output)
    validations = [validate(name, path) for name, path in paths.items()]
    click.echo("\n".join(report.lines(validations, language)))
    if output:
        write_whole(output, report.render(validations, format_of(output), template, language))
    if any(each.standing == "differs" for each in validations):
        raise SystemExit(FAILED)


def _details(name: str, sheet: Sheet) -> Iterator[str]:
    from calcsheet.document.plain import plain_text
    from calcsheet.sheet.model import Check, Formula, Input
    from calcsheet.syntax.printer import source_text
    from calcsheet.units import unit_source

    inputs, results, limits = [], [], []
    for statement in sheet.statements:
        meaning = plain_text(statement.description)
        if isinstance(statement, Input):
            unit = statement.number.unit
            example = f"{statement.number.text} {unit_source(unit) if unit else ''}"
            inputs.append((statement.name, example, meaning))
        elif isinstance(statement, Formula):
            unit = statement.unit
            results.append((statement.name, unit_source(unit) if unit else "", meaning))
        elif isinstance(statement, Check):
            limits += [source_text(statement.condition), f"    {meaning}"]
        if statement.options.valid:
            limits.append(source_text(statement.options.valid))
    arguments = "".join(f", {row[0]}=…" for row in inputs)
    sections = {
        "Call": [f'x = use("{name}"{arguments})'],
        "Inputs, with the example values that stand for any left out": [*_columns(inputs)],
        "Results": [*_columns(results)],
        "Range and checks": limits,
        "Scope": wrap(sheet.front.scope.get("en", ""), _WIDTH),
        "Verification": wrap(sheet.front.verified.get("en", ""), _WIDTH),
        "Source": [*sheet.front.sources.values()],
        "File": [str(sheet.path)],
    }
    yield sheet.front.title
    for heading, lines in sections.items():
        if lines:
            yield f"\n{heading}:"
            yield from (f"  {line}" for line in lines)


def _columns(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
