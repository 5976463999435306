"""The converter's input impedances load the divider, and the firmware takes that out."""

import json

import pytest

from host_tools.bench.circuit import load_board
from host_tools.starter import board_file, design
from ivtracer.config.schema import HEALTH_SPEC
from tests.support.field import Watch, outdoors
from tests.support.needs import ROOT
from tests.support.station import Station

RELEASED = json.loads((ROOT / "tests/firmware/fixtures/0.1.0/boards/pico_w.json").read_text())


def changed(name, **voltage):
    board = load_board(name)
    board["voltage"].pop("balanced", None)
    board["voltage"].update(voltage)
    return board


def with_exact_chips(board, **bench):
    station = Station(board=board, **bench)
    for adc in station.bench.adcs:
        adc.gain_errors = [0.0] * 8
        adc.offset_lsb = adc.noise_scale = 0.0
    return station


# Each with whether its divider is balanced, which the bench must not get wrong with the firmware.
BOARDS = {
    "junction box": ("pico_w", True),
    "released junction box": (RELEASED, True),
    "starter": ("starter", False),
    "released starter": (changed("starter"), False),
    "starter with a balanced divider": (changed("starter", balanced=True), True),
    "junction box with a plain divider": (changed("pico_w", balanced=False), False),
    "one input against GND": (changed("pico_w", mux=4, balanced=True), False),
}


@pytest.mark.parametrize("name", BOARDS)
@pytest.mark.parametrize("range_v", [0.256, 0.512, 1.024, 2.048, 4.096, 6.144])
@pytest.mark.parametrize("share", [0.2, 0.9])
def test_a_known_voltage_is_read_to_one_code(name, range_v, share):
    board, balanced = BOARDS[name]
    station = with_exact_chips(board, string="none")
    assert station.bench.parts.divider_balanced == balanced
    station.board["voltage"]["ranges_v"] = [range_v]
    full_scale_v = range_v * station.board["voltage"]["scale"]
    supply_v = share * min(full_scale_v, station.board["limits"]["max_v"])
    station.bench.attach_supply(supply_v, 0.1)
    read_v = station.calibrate({"step": "read_v"})["reading"]
    assert read_v == pytest.approx(supply_v, abs=full_scale_v / 32768)


@pytest.mark.parametrize("board", ["pico_w", "starter", board_file(design(5.5, 0.2))])
def test_a_sweep_has_the_modules_voc(board):
    station = with_exact_chips(board)
    station.boot({"v_gain": 1.04})
    assert station.sweep().v[0] == pytest.approx(1.04 * station.bench.curve.voc_v, rel=1e-4)


def rescaled(seen, gain):
    for estimate, *_ in seen:
        for key in ("voc_v", "vmp_v"):
            estimate.curve[key] *= gain
        estimate.rs_ohm *= gain
        estimate.a_v *= gain
        estimate.shunt_s /= gain
    return seen


# No divider of the calculator's has over 6.8 kΩ, and the lowest common-mode impedance is 3 MΩ.
LARGEST_CORRECTION = 6.8e3 / 3e6
STRICTEST = {key: rule[2] for key, rule in HEALTH_SPEC.items() if key != "learn_days"}


def flags_after(gain, **settings):
    """Of a board that learns for 40 days, and then reads every voltage higher for two years."""
    watch = Watch(**settings).feed(outdoors(100, 140, 3600))
    assert watch["state"] == "ok"
    return watch.feed(rescaled(outdoors(140, 870, 3600), gain)).changes()


@pytest.mark.parametrize("settings", [{}, STRICTEST], ids=["default", "strictest"])
def test_a_baseline_that_was_learnt_without_the_correction_raises_no_flag(settings):
    assert flags_after(1 + LARGEST_CORRECTION, **settings) == []


def test_a_much_larger_change_of_scale_would_raise_one():
    assert flags_after(1.05, **STRICTEST) != []
