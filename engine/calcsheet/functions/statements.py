"""Calls that the reader or the run carries out. Most are the whole right side of a statement."""

from calcsheet.evaluation.builtin import Builtin, Example, Notation
from calcsheet.syntax.signatures import Parameter

_STARTS = (Parameter("from"), Parameter("to", count="optional"))

SOLVE = Builtin(
    name="solve",
    parameters=(Parameter("equation", "other"), *_STARTS),
    defines="unknowns",
    summary="The [root](solving.md) in a bracket, or from a first guess",
    example=Example("solve(y^2 == 9 m^2, 0 m, 5 m)", "3 m"),
)
ITERATE = Builtin(
    name="iterate",
    parameters=(Parameter("next", "other"), Parameter("start")),
    defines="unknowns",
    summary="The value on which [successive passes](solving.md) settle",
    example=Example("iterate(y/2 + 1 m, 1 m)", "2 m"),
)
MINIMIZE, MAXIMIZE = (
    Builtin(
        name=name,
        parameters=(Parameter("objective", "other"), *_STARTS),
        keywords=("subject",),
        defines="unknowns",
        notation=Notation("optimum", name[:3]),
        summary=f"Where a value is [{word}](solving.md#an-optimum), in a bracket or from guesses",
        example=Example(f"{name}(y*(4 m - y), 1 m, 5 m)", result),
    )
    for name, word, result in (("minimize", "least", "5 m"), ("maximize", "greatest", "2 m"))
)
EQ = Builtin(
    name="Eq",
    parameters=(Parameter("a"), Parameter("b")),
    summary="The condition or equation `a == b`",
    example=Example("1 if Eq(1 m, 100 cm) else 0", "1"),
)
TABLE = Builtin(
    name="table",
    parameters=(Parameter("file", "other"),),
    defines="table",
    summary="A [table](tables.md) from a CSV or XLSX file",
    example=Example("max(T.d)", "20 mm", 'T = table("bolts.csv")'),
)
USE = Builtin(
    name="use",
    parameters=(Parameter("sheet", "other"),),
    defines="use",
    summary="[Another sheet](solving.md#another-sheet-as-a-method), with inputs replaced by name",
    example=Example("wall.D", "900 mm", 'wall = use("gost-34233/cylinder", D=900 mm)'),
)
