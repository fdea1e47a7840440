"""The report of a validation: lines for the terminal, and a document for a certifier."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from platform import machine, system

from calcsheet.archive.provenance import NUMERICAL_PACKAGES, installed_versions
from calcsheet.document import model as doc
from calcsheet.document.context import Context
from calcsheet.document.labels import labels_of
from calcsheet.document.methods import in_language, title_of
from calcsheet.document.notation.numbers import unit_inline
from calcsheet.document.notation.precision import to_digits
from calcsheet.document.notation.symbols import own_look
from calcsheet.document.phrases import DASH, NO_BREAK_SPACE, Piece, joined, phrase, stopped
from calcsheet.evaluation.run import evaluate
from calcsheet.language import Language
from calcsheet.loading import load_text
from calcsheet.publish import Publication, write_document
from calcsheet.sheet.model import Alignment, Sheet, Verbatim, Words, is_settable
from calcsheet.syntax.keys import Key
from calcsheet.syntax.names import name_key
from calcsheet.syntax.printer import source_text
from calcsheet.syntax.tree import Number, String
from calcsheet.validation.examples import KINDS
from calcsheet.validation.run import USE, Comparison, Trial, Validation

FORMATS = ("pdf", "html", "docx")
_NOISE = 1e-12  # a smaller deviation is the rounding of floats


def lines(validations: Sequence[Validation], language: Language) -> Iterator[str]:
    """A line for each method, and one for each mismatch. Of a single method, every value."""
    labels = labels_of(language)
    width = max(len(each.name) for each in validations)
    for validation in validations:
        yield f"{validation.name:{width}}  {_standing(validation, labels)}"
        for number, trial in enumerate(validation.trials, 1):
            if trial.agrees and len(validations) > 1:
                continue
            yield "  " + " ".join(_introduction(number, trial, labels, language))
            yield from (f"    {fault}" for fault in _faults(trial, labels))
            for each in trial.comparisons:
                yield "    " + labels["validation_line"].format(
                    name=f"{each.name}[{each.row}]" if each.row else each.name,
                    expected=source_text(each.expected),
                    ours=source_text(each.ours) if each.ours else DASH,
                    tolerance=_tolerance(trial.example.tolerance, labels),
                    outcome=labels["validation_yes" if each.agrees else "validation_no"],
                )
    yield ""
    yield _counts(validations, labels)
    yield _versions(labels)


def render(
    validations: Sequence[Validation], format: str, template: str | None, language: str
) -> bytes:
    blank = evaluate(load_text(f"---\nlanguage: {language}\nfont_size: 12\n---\n"))
    publication = Publication(blank, template or "report")
    context = publication.context()
    blocks = _Report(context).blocks(validations)
    document = publication.companion(context.labels["validation_title"], blocks)
    return write_document(document, publication.template, format)


def _standing(validation: Validation, labels: Mapping[str, str]) -> str:
    """Agreement is stated with the widest tolerance of an outside example."""
    outside = (trial.example.tolerance for trial in validation.trials if trial.example.is_outside)
    tolerance = _tolerance(max(outside, default=0), labels)
    return labels[f"validation_{validation.standing}"].format(tolerance=tolerance)


def _tolerance(ratio: float, labels: Mapping[str, str]) -> str:
    percent = (Decimal(repr(ratio)) * 100).normalize()
    return f"{percent:f}".replace(".", labels["decimal_mark"])


def _counts(validations: Sequence[Validation], labels: Mapping[str, str]) -> str:
    counts = Counter(each.standing for each in validations)
    return labels["validation_counts"].format(
        count=len(validations),
        agree=counts["agrees"],
        without=counts["arithmetic"] + counts["none"],
        differ=counts["differs"],
    )


def _versions(labels: Mapping[str, str]) -> str:
    found = installed_versions()
    versions = ", ".join(f"{n} {found[n]}" for n in NUMERICAL_PACKAGES.split() if n in found)
    return labels["validation_versions"].format(versions=f"{versions}; {system()} {machine()}")


def _introduction(
    number: int, trial: Trial, labels: Mapping[str, str], language: str
) -> tuple[str, str]:
    kind = labels[f"validation_kind_{trial.example.kind}"]
    source = in_language(trial.example.source, language)
    return labels["validation_example"].format(number=number, kind=kind), source


def _faults(trial: Trial, labels: Mapping[str, str]) -> Iterator[str]:
    if trial.error:
        yield labels["validation_refused"].format(error=trial.error)
    if trial.has_wrong_verdict:
        yield labels["validation_unmet" if trial.example.passes else "validation_met"]


class _Report:
    def __init__(self, context: Context) -> None:
        self._context, self._labels, self._say = context, context.labels, context.say
        self._tables = 0

    def blocks(self, validations: Sequence[Validation]) -> Iterator[doc.Block]:
        counts = _counts(validations, self._labels)
        if any(each.standing == "differs" for each in validations):
            yield doc.Paragraph((Words(self._labels["validation_alert"], bold=True),), "alert")
        yield doc.Heading(1, "1", self._say("validation_summary"), "summary")
        yield doc.Paragraph(self._say("validation_opening"))
        yield doc.Paragraph(self._say("validation_kinds"))
        yield doc.Paragraph(phrase(_versions(self._labels)))
        yield doc.Paragraph((Words(counts, bold=True),))
        columns = self._context.columns(
            validation_section="center",
            validation_method="left",
            validation_examples="center",
            column_outcome="left",
        )
        rows = (self._summary_row(n, each) for n, each in enumerate(validations, 1))
        yield self._table(self._say("validation_overview"), columns, map(_row, rows))
        yield doc.Heading(1, "2", self._say("validation_methods"), "methods")
        for number, validation in enumerate(validations, 1):
            yield from self._method(number, validation)

    def _summary_row(self, number: int, validation: Validation) -> list[Piece]:
        kinds = Counter(trial.example.kind for trial in validation.trials)
        return [
            doc.Reference(f"2.{number}", f"method-{number}"),
            title_of(validation.sheet, self._context.language),
            f"{NO_BREAK_SPACE}/{NO_BREAK_SPACE}".join(str(kinds[kind]) for kind in KINDS),
            self._standing(validation),
        ]

    def _standing(self, validation: Validation) -> Words:
        return Words(_standing(validation, self._labels), bold=validation.standing == "differs")

    def _method(self, number: int, validation: Validation) -> Iterator[doc.Block]:
        language, front = self._context.language, validation.sheet.front
        title = phrase(title_of(validation.sheet, language))
        yield doc.Heading(2, f"2.{number}", title, f"method-{number}")
        name, standing = Words(validation.name, code=True), self._standing(validation)
        yield doc.Paragraph(self._say("validation_standing", name=name, standing=standing))
        notes: dict[str, Piece] = {
            "validation_sources": joined(" ", (stopped(phrase(s)) for s in front.sources.values())),
            "validation_scope": in_language(front.scope, language),
            "method_verified": in_language(front.verified, language),
        }
        if validation.standing != "none":
            looks = (doc.InlineMath(own_look(each)) for each in validation.uncompared)
            notes["validation_uncompared"] = joined(", ", looks)
        for label, text in notes.items():
            if text:
                yield doc.Paragraph(stopped(self._say(label, text=text)))
        rows: list[doc.TableRow] = []
        for count, trial in enumerate(validation.trials, 1):
            yield doc.Paragraph(self._example(count, trial))
            rows += (
                _row([str(count), *self._compared(validation.sheet, trial, each)])
                for each in trial.comparisons
            )
        if rows:
            columns = self._context.columns(
                validation_number="center",
                column_run_quantity="left",
                validation_expected="right",
                validation_ours="right",
                validation_deviation="right",
                validation_tolerance="right",
                validation_agreement="center",
            )
            yield self._table(title, columns, rows)
        setups = {n: t.example.setup.strip() for n, t in enumerate(validation.trials, 1)}
        for setup in dict.fromkeys(filter(None, setups.values())):
            numbers = ", ".join(str(n) for n, own in setups.items() if own == setup)
            yield doc.Paragraph(self._say("validation_setup", numbers=numbers), "lead")
            yield Verbatim(setup)

    def _example(self, number: int, trial: Trial) -> doc.Inlines:
        name, source = _introduction(number, trial, self._labels, self._context.language)
        sentences = [stopped(phrase(Words(name, bold=True), " ", source))]
        if inputs := joined("; ", self._inputs(trial)):
            sentences.append(self._say("use_inputs", inputs=inputs))
        faults = (Words(fault, bold=True) for fault in _faults(trial, self._labels))
        return joined(" ", [*sentences, *faults])

    def _inputs(self, trial: Trial) -> Iterator[Piece]:
        """All that the method ran with: also those that the example leaves at the sheet's own."""
        typed = {name_key(name): f"{name} = {text}" for name, text in trial.example.inputs.items()}
        if trial.evaluation:
            style, language = self._context.style, self._context.language
            used = Context(trial.evaluation, style, language).used[USE]
            for key, definition in used.sheet.definitions.items():
                if is_settable(definition):
                    typed.pop(key, None)
                    value = joined(NO_BREAK_SPACE, used.stated(key))
                    yield joined(f"{NO_BREAK_SPACE}={NO_BREAK_SPACE}", [used.name(key), value])
        yield from typed.values()

    def _compared(self, sheet: Sheet, trial: Trial, each: Comparison) -> list[Piece]:
        unit = each.expected.unit if isinstance(each.expected, Number) else None
        name = phrase(_symbol(sheet, each.key) or each.name, f" ({each.row})" if each.row else "")
        outcome = self._labels["validation_yes" if each.agrees else "validation_no"]
        return [
            joined(", ", [name, unit_inline(unit, self._context.language)]),
            self._value(each.expected),
            self._value(each.ours),
            self._percent(each.deviation),
            _tolerance(trial.example.tolerance, self._labels)
            if isinstance(each.expected, Number)
            else DASH,
            Words(outcome, bold=not each.agrees),
        ]

    def _table(
        self,
        caption: doc.Inlines,
        columns: Sequence[tuple[doc.Inlines, Alignment]],
        rows: Iterable[doc.TableRow],
    ) -> doc.Table:
        self._tables += 1
        number = doc.Reference(str(self._tables), f"table-{self._tables}")
        return self._context.table(columns, rows, "prose", caption, number)

    def _value(self, value: Number | String | None) -> Piece:
        if isinstance(value, Number):
            return self._context.number(Number(value.text))
        return value.text if value else DASH

    def _percent(self, ratio: float | None) -> Piece:
        if ratio is None:
            return DASH
        return self._value(Number(to_digits(100 * ratio, 2) if abs(ratio) >= _NOISE else "0"))


def _row(cells: Iterable[Piece]) -> doc.TableRow:
    return doc.TableRow(tuple(map(phrase, cells)))


def _symbol(sheet: Sheet, key: Key) -> doc.InlineMath | None:
    """None for a member, such as `wall.s_p`, which its symbol alone would not identify."""
    definition = sheet.definitions.get(str(key))
    return doc.InlineMath(own_look(definition)) if definition else None
