"""States of water and steam by IAPWS-IF97, in SI units.

seuif97 has the equations. It answers a state out of range with a negative code, so the ranges are
checked here. Its wet steam, region 3, Prandtl number and conductivity miss the releases, and are
not used as they come.
"""

import math
from typing import Literal

from calcsheet.frozen import frozen

Phase = Literal["liquid", "steam", "fluid", "saturated_liquid", "saturated_steam", "wet"]

ICE_POINT = 273.15
T_CRITICAL, P_CRITICAL, RHO_CRITICAL = 647.096, 22.064e6, 322.0
P_LOWEST = 611.212677444346  # saturation at 0 °C
SATURATION_BAND = 0.01  # K: this close to boiling, rounding would choose the phase
_T_HIGHEST, _P_HIGHEST = 1073.15, 100e6
_T_HOT, _P_HOT = 2273.15, 50e6  # region 5
_T_TRANSPORT = 1173.15  # where the releases on viscosity and conductivity end
_NOISE = 1e-9

# seuif97's number for each property, and its unit in SI.
_CODES = {"v": (3, 1), "h": (4, 1e3), "s": (5, 1e3), "cp": (8, 1e3), "cv": (9, 1e3)}
_CODES |= {"w": (10, 1), "μ": (24, 1), "k": (26, 1)}
_REGION = 16

# IAPWS R15-11, equation (25) and table 6: by the highest reduced density that each row serves.
_REFERENCE_COMPRESSIBILITY = (
    (0.310559006, (6.53786807199516, -5.61149954923348, 3.39624167361325,
                   -2.27492629730878, 10.2631854662709, 1.97815050331519)),
    (0.776397516, (6.52717759281799, -6.30816983387575, 8.08379285492595,
                   -9.82240510197603, 12.1358413791395, -5.54349664571295)),
    (1.242236025, (5.35500529896124, -3.96415689925446, 8.91990208918795,
                   -12.0338729505790, 9.19494865194302, -2.16866274479712)),
    (1.863354037, (1.55225959906681, 0.464621290821181, 8.93237374861479,
                   -11.0321960061126, 6.16780999933360, -0.965458722086812)),
    (math.inf, (1.11999926419994, 0.595748562571649, 9.88952565078920,
                -10.3255051147040, 4.66861294457414, -0.503243546373828)),
)  # fmt: skip


class StateError(ValueError):
    """No such state, or no such property of it. The arguments are a message and a hint."""


@frozen
class State:
    p: float
    T: float
    x: float | None = None  # the dryness, on the saturation line

    @property
    def phase(self) -> Phase:
        if self.x is not None:
            return (
                "saturated_liquid" if self.x == 0 else "saturated_steam" if self.x == 1 else "wet"
            )
        if self.p >= P_CRITICAL:
            return "fluid" if self.T >= T_CRITICAL else "liquid"
        return "steam" if _boiling_point(self.p) < self.T else "liquid"


def single_phase(p: float, t: float) -> State:
    p = _pressure(p)
    t = _within(t, ICE_POINT, _hottest(p), "K", f"IAPWS-IF97 at {p / 1e6:.6g} MPa")
    if p < P_CRITICAL and abs(t - _boiling_point(p)) < SATURATION_BAND:
        raise StateError(
            f"p = {p / 1e6:.6g} MPa and T = {t:.6g} K are on the saturation line, "
            "so they may be water or steam",
            "Give one of them, with x=0 for water or x=1 for steam.",
        )
    return State(p, t)


def saturated_at_pressure(p: float, x: float) -> State:
    p = _within(p, P_LOWEST, P_CRITICAL, "MPa", "the saturation line")
    return State(p, _boiling_point(p), _dryness(x))


def saturated_at_temperature(t: float, x: float) -> State:
    import seuif97

    t = _within(t, ICE_POINT, T_CRITICAL, "K", "the saturation line")
    return State(min(seuif97.tx2p(t - ICE_POINT, 0) * 1e6, P_CRITICAL), t, _dryness(x))


def with_property(p: float, name: str, target: float) -> State:
    """The state with this enthalpy or entropy. Both rise with T, so bisection finds it."""
    p = _pressure(p)
    low, high = ICE_POINT, _hottest(p)
    boiling = _boiling_point(p) if p < P_CRITICAL else None
    coldest = State(p, low, 0 if boiling and boiling - low < _NOISE else None)
    unit = "kJ/kg" if name == "h" else "kJ/(kg*K)"
    ends = _basic(coldest, name), _basic(State(p, high), name)
    target = _within(target, *ends, unit, f"IAPWS-IF97 at {p / 1e6:.6g} MPa", name)
    if boiling is not None:
        water, steam = (_basic(State(p, boiling, x), name) for x in (0, 1))
        x = (target - water) / (steam - water) if steam > water else 0.0
        if steam > water and -_NOISE <= x <= 1 + _NOISE:
            return State(p, boiling, _dryness(x))
        low, high = (low, boiling) if target < water else (boiling, high)
    while high - low > 1e-11:
        middle = (low + high) / 2
        low, high = (middle, high) if _basic(State(p, middle), name) < target else (low, middle)
    t = (low + high) / 2
    # The regions of IF97 meet with small steps; a larger miss is a false root.
    if abs(_basic(State(p, t), name) - target) > 1e-3 * max(abs(target), 1e3):
        raise StateError(f"this {name} is too near the critical point to give a state", "")
    return State(p, t)


def property_of(state: State, name: str) -> float:
    if name in ("p", "T"):
        return state.p if name == "p" else state.T
    if name == "x":
        if state.x is None:
            raise StateError("this state is not on the saturation line, so it has no dryness", "")
        return state.x
    if name == "ρ":
        return 1 / property_of(state, "v")
    if name in ("h", "s", "v"):
        if state.x is None:
            return _basic(state, name)
        water, steam = (_basic(State(state.p, state.T, x), name) for x in (0, 1))
        return water + state.x * (steam - water)
    return _of_one_phase(state, name)


def _of_one_phase(state: State, name: str) -> float:
    if state.phase == "wet":
        hint = "Take it for each phase: x=0 for the water, x=1 for the steam."
        raise StateError(f"wet steam has no {name}", hint)
    density = 1 / _basic(state, "v")
    # Here IAPWS R12-08 puts the critical term of the viscosity above 2 %, and cp has its pole.
    if 645.91 < state.T < 650.77 and 245.8 < density < 405.3:
        raise StateError(f"this state is too near the critical point for a reliable {name}", "")
    if name == "cp":
        return _basic(state, name)
    _within(state.T, ICE_POINT, _T_TRANSPORT, "K", "the IAPWS viscosity and conductivity")
    viscosity = _basic(state, "μ")
    if name in ("μ", "ν"):
        return viscosity if name == "μ" else viscosity / density
    conductivity = _basic(state, "k") + _critical_conductivity(state, density, viscosity)
    return conductivity if name == "k" else viscosity * _basic(state, "cp") / conductivity


def _critical_conductivity(state: State, density: float, viscosity: float) -> float:
    """The term that seuif97 leaves out: IAPWS R15-11, equations (18) to (25)."""
    if state.T > _T_HIGHEST:
        return 0.0
    cp, cv, sound = (_basic(state, name) for name in ("cp", "cv", "w"))
    rho, t, kappa = density / RHO_CRITICAL, state.T / T_CRITICAL, cp / cv
    compressibility = kappa / sound**2 * P_CRITICAL / RHO_CRITICAL
    row = next(row for densest, row in _REFERENCE_COMPRESSIBILITY if rho <= densest)
    reference = 1 / sum(a * rho**i for i, a in enumerate(row))
    excess = max(0.0, rho * (compressibility - reference * 1.5 / t))
    y = 0.13 / 0.40 * math.pow(excess / 0.06, 0.630 / 1.239)
    if y < 1.2e-7:
        return 0.0
    damping = -math.expm1(-1 / (1 / y + y**2 / (3 * rho**2)))
    z = 2 / (math.pi * y) * ((1 - 1 / kappa) * math.atan(y) + y / kappa - damping)
    return 1e-3 * 177.8514 * rho * (cp / 461.51805) * t / (viscosity / 1e-6) * z


def _basic(state: State, name: str) -> float:
    """A property of one phase, as seuif97 gives it."""
    import seuif97

    code, scale = _CODES[name]
    celsius = state.T - ICE_POINT
    if state.x is not None:
        number = float(seuif97.tx(celsius, state.x, code))
    elif volume := _region_3_volume(state):
        number = float(seuif97.tv(celsius, volume, code))
    else:
        number = float(seuif97.pt(state.p / 1e6, celsius, code))
    if not (-1 if name in ("h", "s") else 0) < number < math.inf:
        where = f"p = {state.p / 1e6:.6g} MPa and T = {state.T:.6g} K"
        raise StateError(f"{name} of water cannot be worked out at {where}", "")
    return number * scale


def _region_3_volume(state: State) -> float | None:
    """The volume at which the basic equation gives the pressure, by Newton's method.

    seuif97 stops at the backward equations, and near 23.5 MPa its density is up to 3 % out.
    """
    import seuif97

    p, celsius = state.p / 1e6, state.T - ICE_POINT
    if seuif97.pt(p, celsius, _REGION) != 3:
        return None
    trial = float(seuif97.pt(p, celsius, _CODES["v"][0]))
    volume, least = None, math.inf
    while trial > 0 and seuif97.tv(celsius, trial, _REGION) == 3:
        miss = state.p - seuif97.tv2p(celsius, trial) * 1e6
        if not abs(miss) < least:
            break
        volume, least = trial, abs(miss)
        cp, cv, sound = (seuif97.tv(celsius, trial, _CODES[name][0]) for name in ("cp", "cv", "w"))
        trial = 1 / (1 / volume + miss * cp / (cv * sound**2))
    return volume


def _boiling_point(p: float) -> float:
    import seuif97

    return max(float(seuif97.px2t(p / 1e6, 0)), 0.0) + ICE_POINT if p < P_CRITICAL else T_CRITICAL


def _hottest(p: float) -> float:
    return _T_HOT if p <= _P_HOT else _T_HIGHEST


def _pressure(p: float) -> float:
    return _within(p, P_LOWEST, _P_HIGHEST, "MPa", "the water functions")


def _dryness(x: float) -> float:
    if not -_NOISE <= x <= 1 + _NOISE:
        raise StateError(f"the dryness x = {x:.6g} is outside 0 to 1", "")
    return 0.0 if x < _NOISE else 1.0 if x > 1 - _NOISE else x


def _within(si: float, low: float, high: float, unit: str, what: str, name: str = "") -> float:
    """The number, moved onto an end of the range that only float noise puts it beyond."""
    if low - _NOISE * abs(low) <= si <= high + _NOISE * abs(high):
        return min(max(si, low), high)
    scale, usual = {"K": (1, "T"), "MPa": (1e6, "p")}.get(unit, (1e3, name))
    span = f"{low / scale:.6g} to {high / scale:.6g} {unit}"
    message = f"{usual} = {si / scale:.7g} {unit} is outside the range of {what}, {span}"
    raise StateError(message, "The pressure is absolute." if unit == "MPa" and si < low else "")
