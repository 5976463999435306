"""The circuits' component values. The firmware never sees these, only board.json."""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from host_tools.errors import UserError
from host_tools.paths import BOARDS

# The junction-box board.
DIVIDER_TOP_OHM = 100e3
DIVIDER_BOTTOM_OHM = 3240.0
SHUNT_OHM = 0.01
SHUNT_FILTER_OHM = 316.0  # in each of the two leads
FILTER_TAU_S = 30e-6
LEAK_OHM = 18200.0  # divider, regulator feedback, gate supply and the switch's sensor

ANALOG_SUPPLY_V = 3.3
FEEDBACK_RATIO = 20.1
REGULATOR_GAIN_S = 2.0
REGULATOR_ZERO_RAD_S = 40e3
REGULATOR_LIMIT_A = 28.0
REGULATOR_RECOVERY_S = 30e-6  # its current loops come back from the rail after a short
SNUBBER_F = 44e-6

WIRING_OHM = 0.03  # shunt, fuse, leads and the blocking diode's own resistance
POWER_LEADS_OHM = 0.005  # of that, what lies outside the regulator's feedback
MOSFET_ON_OHM = 0.0343  # six in parallel, each with its fuse and source resistor
SWITCH_ON_OHM = 0.005
DIODE_OHM = 0.005
DIODE_I0_A = 2e-6
DIODE_A_V = 0.03

CAN_F = 0.01
CAN_ESR_OHM = 0.03
CAN_BLEED_OHM = 470.0
CANS_IN_BANK = (1, 2, 4)

TIMEOUT_S = 0.6
SWITCH_DELAY_S = 1e-3  # the string switch's gate is pulled by an optocoupler and a resistor
SWITCH_SENSE_V = 6.0
CHARGE_SENSE_V = 3.0
BYPASS_V = 0.5
PROBE_OPEN_V = 1.96
PROBE_JOINED_V = 0.45


def recovery_s(current_a: float, step_v: float) -> float:
    """After a short the voltage loop must unwind from its limit, and a small step is slow."""
    asked_a = REGULATOR_GAIN_S * step_v
    wound_a = max(REGULATOR_LIMIT_A - current_a - asked_a, 0.0)
    return REGULATOR_RECOVERY_S + wound_a / (asked_a * REGULATOR_ZERO_RAD_S)


@dataclass(frozen=True)
class Circuit:
    """What differs between boards. The defaults are the junction-box board's."""

    divider: float = DIVIDER_BOTTOM_OHM / (DIVIDER_TOP_OHM + DIVIDER_BOTTOM_OHM)
    divider_source_ohm: float = 2 / (1 / DIVIDER_TOP_OHM + 1 / DIVIDER_BOTTOM_OHM)
    # A balanced source has half of its resistance in each lead. Any other has its minus grounded.
    divider_balanced: bool = True
    shunt_balanced: bool = True
    shunt_ohm: float = SHUNT_OHM
    shunt_source_ohm: float = 2 * SHUNT_FILTER_OHM
    leak_ohm: float = LEAK_OHM
    wiring_ohm: float = WIRING_OHM
    switch_on_ohm: float = SWITCH_ON_OHM
    diode_i0_a: float = DIODE_I0_A
    snubber_f: float = SNUBBER_F
    feedback_ratio: float = FEEDBACK_RATIO
    can_f: float = CAN_F
    can_bleed_ohm: float = CAN_BLEED_OHM
    cans_in_bank: tuple[float, ...] = CANS_IN_BANK

    @property
    def can_esr_ohm(self) -> float:
        """It falls with the size of an electrolytic capacitor."""
        return CAN_ESR_OHM * CAN_F / self.can_f


JUNCTION_BOX = Circuit()
# An SB560 (0.25 V at 0.1 A, 0.5 V at 3 A) and an IRLZ44N on 3.3 V, with a 0.1 Ω shunt.
_STARTER = Circuit(
    divider_balanced=False,
    shunt_balanced=False,
    shunt_ohm=0.1,
    wiring_ohm=0.15,
    switch_on_ohm=0.05,
    diode_i0_a=2.4e-5,
    snubber_f=0,
)


def circuit_of(board: dict[str, Any]) -> Circuit:
    """The circuit whose divider, shunt and banks a sound board file describes.

    With neither a string switch nor a DAC, the rest is the starter rig's.
    """
    base = JUNCTION_BOX if board.get("dac") or board["pins"].get("isolate") else _STARTER
    shunt_ohm = 1 / board["current"]["scale"]
    circuit = replace(
        base,
        divider=1 / board["voltage"]["scale"],
        divider_source_ohm=board["voltage"].get("source_ohm", 0),
        divider_balanced=_is_balanced(board["voltage"], base.divider_balanced),
        shunt_balanced=_is_balanced(board["current"], base.shunt_balanced),
        shunt_ohm=shunt_ohm,
        shunt_source_ohm=board["current"].get("source_ohm", 0),
        leak_ohm=board.get("leak_ohm", 1e9),
        wiring_ohm=base.wiring_ohm - base.shunt_ohm + shunt_ohm,
    )
    if dac := board.get("dac"):
        circuit = replace(circuit, feedback_ratio=dac["volts_per_code"] * 4096 / ANALOG_SUPPLY_V)
    if banks := board.get("capacitor"):
        can_f = min(banks["bank_f"])
        circuit = replace(
            circuit,
            can_f=can_f,
            can_bleed_ohm=banks["bleed_tau_s"] / can_f,
            cans_in_bank=tuple(size_f / can_f for size_f in banks["bank_f"]),
        )
    return circuit


def _is_balanced(channel: dict[str, Any], usually: bool) -> bool:
    """From MUX 4 on, the converter grounds its own minus input."""
    stated = channel.get("balanced")
    return channel["mux"] < 4 and (usually if stated is None else stated)


def diode_v(current_a: Any, i0_a: float = DIODE_I0_A) -> Any:
    return DIODE_A_V * np.log1p(current_a / i0_a)


def load_board(name: str) -> dict[str, Any]:
    """The parsed board.json of a board in boards/."""
    known = sorted(path.parent.name for path in BOARDS.glob("*/board.json"))
    if name not in known:
        raise UserError(f"no board {name[:40]!r}; choose from {', '.join(known)}")
    return json.loads((BOARDS / name / "board.json").read_text(encoding="utf-8"))
