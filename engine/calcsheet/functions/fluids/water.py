"""The `water.*` functions: reads the state from a call, and leaves the property as a number."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from calcsheet.errors import error_at, no_value_at
from calcsheet.evaluation.builtin import Example, Notation
from calcsheet.evaluation.context import Frame
from calcsheet.evaluation.expansion import Expanding, Expansion
from calcsheet.evaluation.result import Working
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.typecheck.checker import in_words
from calcsheet.evaluation.value import ABSOLUTE, PLAIN, Scalar
from calcsheet.frozen import frozen
from calcsheet.functions.fluids import if97
from calcsheet.syntax.names import name_key, suggestion
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import Call, Expr, Number
from calcsheet.units import ONE, Unit, parse_unit

# By name key, with the unit in which each is shown.
PROPERTIES = {
    "h": "kJ/kg",
    "s": "kJ/(kg*K)",
    "ρ": "kg/m^3",
    "v": "m^3/kg",
    "cp": "kJ/(kg*K)",
    "μ": "Pa*s",
    "ν": "m^2/s",
    "k": "W/(m*K)",
    "Pr": "",
    "T": "K",
    "x": "",
    "T_sat": "K",
    "p_sat": "MPa",
}
_GIVEN = {"p": "a pressure", "T": "a temperature", "x": "a bare number"}
_GIVEN |= {"h": "a specific enthalpy", "s": "a specific entropy"}
_PAIRS = (("p", "T"), ("p", "x"), ("T", "x"), ("p", "h"), ("p", "s"))
_SATURATION = {"T_sat": "p", "p_sat": "T"}


@frozen
class WaterReading(Working):
    name: str  # a key of PROPERTIES
    given: tuple[tuple[str, Expr, Scalar], ...]  # each keyword, its plain arithmetic and its value
    phase: if97.Phase | None  # None for the saturation line as a whole
    value: Scalar

    @property
    def regime(self) -> object:
        return self.phase


def water_property(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    name = property_named(call, PROPERTIES)
    _check_form(call, name)
    given = tuple(state_variable(expansion, key, node, frame) for key, node in call.keywords)
    try:
        state = _state({key: value.si for key, _, value in given})
        si = if97.property_of(state, name.removesuffix("_sat"))
    except if97.StateError as error:
        raise no_value_at(call.place, *error.args).after(f"{call.function}: ") from None
    unit = parse_unit("kPa") if name == "p_sat" and si < 1e5 else unit_of_property(name)
    value = Scalar(si, unit, ABSOLUTE if name[0] == "T" else PLAIN)
    phase = None if name in _SATURATION else state.phase
    expansion.notes.workings.append(WaterReading(call, name, given, phase, value))
    return replace(expansion.remember(value), place=call.place)


def property_named(call: Call, known: Collection[str]) -> str:
    if (name := name_key(call.function.partition(".")[2])) not in known:
        hint = f"{suggestion(name, known)} There are {', '.join(known)}.".strip()
        raise error_at(call.place, f"there is no function {call.function}", hint)
    return name


def _check_form(call: Call, name: str) -> None:
    forms = [(_SATURATION[name],)] if name in _SATURATION else [p for p in _PAIRS if name not in p]
    keywords = sorted(key for key, _ in call.keywords)
    if call.arguments or keywords not in map(sorted, forms):
        ways = " or ".join("(" + ", ".join(f"{key}=…" for key in form) + ")" for form in forms)
        raise error_at(call.place, f"{call.function} takes {ways}")


def state_variable(
    expansion: Expansion, key: str, node: Expr, frame: Frame
) -> tuple[str, Expr, Scalar]:
    worked = expansion.expand(node, frame)
    value = expansion.value(worked)
    if value.unit.dimension != unit_of_property("p_sat" if key == "p" else key).dimension:
        found = f"{quoted(node)} is {in_words(value.unit.dimension)}"
        raise error_at(node.place, f"{key} must be {_GIVEN[key]}, but {found}")
    if value.is_difference:
        message = f"T must be a temperature, but {quoted(node)} is a difference of temperatures"
        raise error_at(node.place, message)
    return key, worked, value


def _state(given: Mapping[str, float]) -> if97.State:
    for name in ("h", "s"):
        if name in given:
            return if97.with_property(given["p"], name, given[name])
    if "p" not in given:
        return if97.saturated_at_temperature(given["T"], given.get("x", 0))
    if "T" not in given:
        return if97.saturated_at_pressure(given["p"], given.get("x", 0))
    return if97.single_phase(given["p"], given["T"])


def unit_of_property(name: str) -> Unit:
    return parse_unit(PROPERTIES[name], "en") if PROPERTIES.get(name) else ONE


def one_of_its_unit(call: Call) -> Expr:
    return Number("1", unit_of_property(name_key(call.function.partition(".")[2])))


WATER = Expanding(
    name="water.",
    measured_like=one_of_its_unit,
    parameters=(Parameter("state", "other"),),
    summary="Properties of [water and steam](tables.md#water-and-steam) by IAPWS-IF97",
    example=Example("water.h(p=3 MPa, T=300 K)", "115.3313 kJ/kg"),
    notation=Notation("property"),
    expand=water_property,
)
