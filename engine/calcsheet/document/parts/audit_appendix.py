"""The appendix that sets another document's numbers beside the recalculated ones."""

from collections import Counter
from decimal import Decimal

from calcsheet.analysis.audit import AuditVerdict, Finding, audit
from calcsheet.document.context import Context
from calcsheet.document.model import Block, Paragraph, TableRow
from calcsheet.document.notation.numbers import unit_inline
from calcsheet.document.notation.precision import to_digits
from calcsheet.document.phrases import DASH, NO_BREAK_SPACE, joined, phrase
from calcsheet.sheet.model import Input, LineBreak, Words
from calcsheet.syntax.tree import Number

_NUMBERS = ("printed", "stepwise", "chained")
_VERDICTS: tuple[AuditVerdict, ...] = ("agrees", "rounding", "differs")


def audit_blocks(context: Context) -> list[Block]:
    """Nothing for a sheet without `printed:`."""
    findings = audit(context.evaluation)
    if not findings:
        return []
    keys = {finding.name: finding.key for finding in findings}
    number = context.numbering.next_table()
    columns = context.columns(audit_column_symbol="left", audit_column_formula="center")
    columns += [(context.say(f"audit_column_{name}"), "right") for name in _NUMBERS]
    columns += context.columns(audit_column_verdict="left")
    rows = [_row(context, finding, keys) for finding in findings]
    table = context.table(columns, rows, "data", context.say("audit_caption"), number)
    counts = Counter(finding.verdict for finding in findings)
    tally = context.say(
        "audit_counts",
        number=number,
        total=str(len(findings)),
        inheriting=str(sum(bool(f.inherits) and f.verdict != "differs" for f in findings)),
        **{verdict: str(counts[verdict]) for verdict in _VERDICTS},
    )
    explanation = [Paragraph(context.say(label)) for label in ("audit_method", "audit_verdicts")]
    if context.evaluation.given:
        explanation.insert(0, Paragraph(context.say("audit_own_inputs")))
    return [*explanation, Paragraph(tally, "lead"), table]


def _row(context: Context, finding: Finding, keys: dict[str, str]) -> TableRow:
    definition, unit = finding.definition, unit_inline(finding.unit, context.language)
    symbol = joined("," + NO_BREAK_SPACE, [context.name(finding.key), unit])
    number = None if isinstance(definition, Input) else context.numbering.of(definition)
    differs = finding.verdict == "differs"
    verdict = phrase(Words(context.labels[f"audit_{finding.verdict}"], bold=differs))
    if finding.inherits:
        slips = context.names(keys[name] for name in finding.inherits)
        verdict = phrase(verdict, ";", LineBreak(), context.say("audit_inherits", steps=slips))
    figures = audit_figures(context, finding)
    numbers = (context.number(Number(text)) if text else phrase(DASH) for text in figures)
    return TableRow((symbol, phrase(number or DASH), *numbers, verdict))


def audit_figures(context: Context, finding: Finding) -> list[str]:
    """The printed, stepwise and chained numbers; empty for one that is missing."""
    typed = finding.definition.options.printed
    assert typed is not None
    # One digit more than was printed shows which way the number rounds.
    digits = min(15, max(context.digits, len(Decimal(typed.text).as_tuple().digits) + 1))
    values = finding.printed, finding.stepwise, finding.chained
    texts = ["" if value is None else to_digits(value, digits) for value in values]
    return [typed.text, *texts[1:]] if float(typed.text) == finding.printed else texts
