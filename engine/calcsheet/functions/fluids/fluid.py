"""The `fluid.*` functions: reads a fluid and its state from a call, and leaves the property."""

from dataclasses import replace

from calcsheet import budget
from calcsheet.errors import Place, error_at, no_value_at
from calcsheet.evaluation.builtin import Example, Notation
from calcsheet.evaluation.context import Frame
from calcsheet.evaluation.expansion import Expanding, Expansion
from calcsheet.evaluation.result import Working
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.value import Scalar, Table
from calcsheet.frozen import frozen
from calcsheet.functions.fluids import coolprop, water
from calcsheet.functions.fluids.if97 import StateError
from calcsheet.functions.fluids.water import state_variable, unit_of_property
from calcsheet.syntax.keys import Within
from calcsheet.syntax.names import suggestion
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import Call, Expr, String, ungrouped
from calcsheet.units import DIMENSIONLESS

PROPERTIES = ("ρ", "h", "s", "cp", "μ", "ν", "k", "Pr", "Z")
MOST_COMPONENTS = 21
_SUM_TOLERANCE = 0.001


@frozen
class FluidReading(Working):
    name: str  # one of PROPERTIES
    fluid: str  # as typed; empty for a mixture
    table: str  # the key of a mixture's table
    given: tuple[tuple[str, Expr, Scalar], ...]  # each keyword, its plain arithmetic and its value
    phase: coolprop.Phase
    value: Scalar

    @property
    def regime(self) -> object:
        return self.phase


def fluid_property(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    name = water.property_named(call, PROPERTIES)
    _check_form(call)
    given = tuple(state_variable(expansion, key, node, frame) for key, node in call.keywords)
    node, fluid, table = call.arguments[0], "", ""
    if mixture := expansion.scope.table(key := expansion.named(node, frame)):
        table = str(key)
        composition = _composition(expansion, table, mixture, node.place)
    elif isinstance(text := _text(expansion, node, frame), String):
        fluid = text.text
        composition = ((_known(fluid, node.place), 1.0),)
    else:
        hint = 'Write a name in quotes, as "methane", or a table of names and mole fractions.'
        raise error_at(node.place, f"{quoted(node)} is not a fluid", hint)
    budget.spend(budget.FLUID * len(composition) ** 3)
    state = {key: value.si for key, _, value in given}
    try:
        si, phase = coolprop.property_of(composition, state["p"], state["T"], name)
    except StateError as error:
        raise no_value_at(call.place, *error.args).after(f"{call.function}: ") from None
    value = Scalar(si, unit_of_property(name))
    expansion.notes.workings.append(FluidReading(call, name, fluid, table, given, phase, value))
    return replace(expansion.remember(value), place=call.place)


def _check_form(call: Call) -> None:
    if len(call.arguments) != 1 or sorted(key for key, _ in call.keywords) != ["T", "p"]:
        raise error_at(call.place, f'{call.function} takes ("name", p=…, T=…)')
    try:
        coolprop.library()
    except ImportError:
        hint = 'Install calcsheet with its extra: pip install "calcsheet[fluids]".'
        raise error_at(call.place, f"{call.function} needs CoolProp", hint) from None


def _text(expansion: Expansion, node: Expr, frame: Frame) -> Expr:
    return expansion.text_in(node, frame) or ungrouped(expansion.expand(node, frame))


def _known(name: str, place: Place) -> str:
    known, spelling = coolprop.names(), coolprop.spelled(name)
    if spelling not in known:
        hint = f"{suggestion(spelling, known)} A mixture is a table of names and mole fractions."
        raise error_at(place, f'CoolProp has no fluid "{name}"', hint.strip())
    return known[spelling]


def _composition(
    expansion: Expansion, key: str, table: Table, place: Place
) -> coolprop.Composition:
    columns = [column.key for column in table.source.columns[1:] if column.key in table.numbers]
    column = "x" if "x" in columns else columns[0] if len(columns) == 1 else ""
    if not (table.rows.names and column):
        hint = "Give distinct names in its first column, and one column of numbers, or one named x."
        raise error_at(place, f"{key} is not a table of names and mole fractions", hint)
    shares: dict[str, float] = {}
    for row, name in enumerate(table.rows.names):
        share = expansion.value(expansion.element(Within(key, column), row, place))
        if share.unit.dimension != DIMENSIONLESS or share.si < 0:
            raise error_at(place, f"the mole fraction of {name} must be a bare number, 0 or more")
        if (fluid := _known(name, place)) in shares:
            raise error_at(place, f"{key} names {fluid} twice")
        shares[fluid] = share.si
    if abs((total := sum(shares.values())) - 1) > _SUM_TOLERANCE * (1 + 1e-9):
        hint = "If they are percentages, put % in the column's header."
        raise error_at(place, f"the mole fractions of {key} add up to {total:.6g}, not 1", hint)
    composition = tuple((fluid, share / total) for fluid, share in shares.items() if share)
    if len(composition) > MOST_COMPONENTS:
        raise error_at(place, f"a mixture has at most {MOST_COMPONENTS} components")
    return composition


FLUID = Expanding(
    name="fluid.",
    measured_like=water.one_of_its_unit,
    parameters=(Parameter("fluid", "other"), Parameter("state", "other")),
    summary="Properties of [other fluids](tables.md#other-fluids) by CoolProp",
    example=Example('fluid.rho("methane", p=10 MPa, T=300 K)', "75.175 kg/m^3"),
    notation=Notation("property"),
    expand=fluid_property,
)
