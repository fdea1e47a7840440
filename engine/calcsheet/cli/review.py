"""The commands of a reviewer: diff, explain, extract, sign and verify."""

import os
import sys
from pathlib import Path

import click

from calcsheet.cli.shared import FAILED, echo_json, root_option, set_option
from calcsheet.errors import CalcsheetError
from calcsheet.output import write_whole


@click.command()
@click.argument("old", type=Path)
@click.argument("new", type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print the difference as JSON.")
@click.option(
    "-o",
    "--output",
    type=Path,
    metavar="FILE",
    help="Also write it as .pdf, .html, .docx or .json.",
)
@root_option
def diff(old: Path, new: Path, as_json: bool, output: Path | None, root: Path | None) -> None:
    """Show what changed from OLD to NEW, each a sheet or a PDF.

    Exits with 0 if nothing differs, and with 1 if something does.
    """
    from calcsheet.review.diff.compare import compare, read_revision
    from calcsheet.review.diff.plain import as_data, as_text
    from calcsheet.review.diff.report import render

    revisions, errors = [], []
    for path in (old, new):
        try:
            revisions.append(read_revision(path, root))
        except CalcsheetError as error:
            errors.append(str(error))
    if errors:
        raise CalcsheetError("\n".join(dict.fromkeys(errors)))
    difference = compare(*revisions)
    if output:
        write_whole(output, render(difference, output))
    if as_json:
        echo_json(as_data(difference))
    else:
        click.echo(as_text(difference))
    if difference.differs:
        raise SystemExit(FAILED)


@click.command()
@click.argument("sheet", type=Path)
@click.argument("name")
@click.option("--row", help="The row or run to rank the inputs for: its name, or its position.")
@click.option("--all", "whole", is_flag=True, help="Leave no step or input out, however many.")
@click.option("--json", "as_json", is_flag=True, help="Print all of it, unrounded, as JSON.")
@set_option
@root_option
def explain(
    sheet: Path,
    name: str,
    row: str | None,
    whole: bool,
    as_json: bool,
    settings: dict[str, str],
    root: Path | None,
) -> None:
    """Show the steps behind the value NAME, and the inputs that move it."""
    from calcsheet.evaluation.run import evaluate
    from calcsheet.loading import load_sheet
    from calcsheet.review.explain.explanation import explain as explained
    from calcsheet.review.explain.text import as_data, as_lines
    from calcsheet.sheet.replacements import read_replacements

    read = load_sheet(sheet, root)
    evaluation = evaluate(read, read_replacements(read, list(settings.items())))
    explanation = explained(evaluation, name, row)
    if as_json:
        echo_json(as_data(explanation))
    else:
        click.echo("\n".join(as_lines(explanation, whole)))


@click.command()
@click.argument("pdf", type=Path)
@click.option(
    "-o", "--output", "folder", metavar="FOLDER", type=Path, required=True, help="Where to write."
)
@click.option("--force", is_flag=True, help="Replace files in FOLDER that differ from the PDF's.")
def extract(pdf: Path, folder: Path, force: bool) -> None:
    """Write out the sheet and files that PDF was built from."""
    from calcsheet.archive.attachments import read_archive
    from calcsheet.archive.provenance import changed_since
    from calcsheet.review import extract as sources

    archive = read_archive(pdf)
    for path in sources.extract(archive, folder, overwrite=force):
        click.echo(path)
    click.echo(f"\nTo build it again:\n{sources.rebuild_command(archive, folder)}")
    if changed := changed_since(archive.manifest.versions):
        click.echo(f"note: the bytes will differ: it was built with {changed}", err=True)


PASSWORD = "CALCSHEET_KEY_PASSWORD"


@click.command()
@click.argument("pdf", type=Path)
@click.option(
    "--key",
    required=True,
    type=Path,
    metavar="FILE.p12",
    help="Your private key and its certificate, as PKCS#12.",
)
@click.option(
    "--role",
    type=click.Choice(["prepared", "checked", "standards", "agreed", "approved"]),
    help="What you sign as. It names the signature.",
)
@click.option("--reason", metavar="TEXT", help="A remark to keep in the signature.")
@click.option("--timestamp", metavar="URL", help="Get a time stamp from this RFC 3161 authority.")
@click.option("-o", "--output", type=Path, metavar="FILE", help="Default: PDF itself.")
def sign(
    pdf: Path,
    key: Path,
    role: str | None,
    reason: str | None,
    timestamp: str | None,
    output: Path | None,
) -> None:
    """Add a digital signature to PDF, keeping the earlier ones.

    The key's password is taken from CALCSHEET_KEY_PASSWORD, or else asked for.
    """
    from calcsheet.archive.pdf_input import quietly, read_bytes
    from calcsheet.review.signing.signatures import NEEDS_EXTRA, can_sign, signatures_of

    if not can_sign():
        raise CalcsheetError(f"{pdf}: cannot be signed: {NEEDS_EXTRA}")
    with quietly():  # pyHanko warns as it loads
        from calcsheet.review.signing.pyhanko_adapter import open_key, sign_pdf
        from calcsheet.review.signing.time_stamps import Authority

    target = output or pdf
    if output and output.suffix.lower() != ".pdf":  # so a slip cannot replace the key or a sheet
        raise click.UsageError(f"-o {output} must end in .pdf")
    authority = None if timestamp is None else Authority(timestamp)
    unsigned = read_bytes(pdf)
    signer = open_key(key, read_bytes(key), _password(key))
    try:
        signed = sign_pdf(unsigned, signer, role, reason, authority)
    except CalcsheetError as error:
        raise CalcsheetError(f"{pdf}: cannot be signed: {error}") from None
    write_whole(target, signed)
    added = signatures_of(signed)[-1]
    click.echo(f'{target}: signature "{added.field}" added by {added.signer}')
    if stamp := added.time_stamp:
        click.echo(f"{target}: stamped {stamp.time:%Y-%m-%d %H:%M:%S} UTC by {stamp.authority}")


def _password(key: Path) -> str:
    if PASSWORD in os.environ:
        return os.environ[PASSWORD]
    if not sys.stdin.isatty():
        raise CalcsheetError(f"{key}: there is no terminal to ask for its password: set {PASSWORD}")
    try:
        question = f"Password of {key}"
        return str(click.prompt(question, "", hide_input=True, show_default=False, err=True))
    except click.Abort:  # Click would exit with 1, which here means a failed check
        raise KeyboardInterrupt from None


@click.command()
@click.argument("pdf", type=Path)
@click.option(
    "--trust",
    multiple=True,
    type=Path,
    metavar="CERT",
    help="Require signatures that this certificate vouches for. May be repeated.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the findings as JSON.")
def verify(pdf: Path, trust: tuple[Path, ...], as_json: bool) -> None:
    """Recompute PDF from the sources inside it, and check its pages and signatures.

    \b
    Exit codes:
      0  verified; anything that could not be checked is listed
      1  something differs, or the PDF holds no sources
      2  the file is damaged, or calcsheet did not build it
    """
    from calcsheet.review.verify.run import verify as verified

    outcome = verified(pdf, trust)
    if as_json:
        echo_json(outcome.as_dict())
    else:
        click.echo(outcome.as_text())
    if not outcome.holds:
        raise SystemExit(FAILED)
