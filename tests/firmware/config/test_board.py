import copy
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from host_tools.bench import Bench
from ivtracer.config.board import check, usable_uart
from ivtracer.drivers.pins import make_safe
from tests.support.needs import ROOT

RELEASED = sorted((ROOT / "tests/firmware/fixtures/0.1.0/boards").glob("*.json"))
PICO_W = json.loads(RELEASED[-1].read_text())
GONE = "(left out)"


def changed(**changes):
    """`limits__max_v=1` sets limits.max_v."""
    board = copy.deepcopy(PICO_W)
    for path, value in changes.items():
        *sections, key = path.split("__")
        place = board
        for section in sections:
            place = place[section]
        if value is GONE:
            del place[key]
        else:
            place[key] = value
    return board


def paths(value, prefix=""):
    for key, inner in value.items():
        yield prefix + key
        if isinstance(inner, dict):
            yield from paths(inner, prefix + key + "__")


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_a_released_file_keeps_its_values_and_the_limits_that_were_built_in(path):
    released = json.loads(path.read_text())
    board = check(released)
    for section in ("i2c", "uart", "pins", "adc", "dac", "energy"):
        assert board[section] == released[section]
    for channel in ("voltage", "current"):
        assert board[channel] == {**released[channel], "balanced": True}
    assert (board["limits"]["min_a"], board["capacitor"]["longest_ms"]) == (0.2, 330)
    assert board["calibration"] == {"drive_v": 14, "span_v": 10, "span_a": 2}


@pytest.mark.parametrize("path", sorted(ROOT.glob("boards/*/board.json")), ids=str)
def test_every_board_passes_and_checking_again_changes_nothing(path):
    board = check(json.loads(path.read_text()))
    assert check(board) == board


def test_a_complete_file_may_carry_keys_of_its_own():
    assert check(changed(note="mine", pins__led={"gpio": 25}, limits__why="")) == check(PICO_W)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format": 2}, "format must be 1"),
        ({"format": True}, "format must be"),
        ({"limits": GONE}, "limits is missing"),
        ({"limits__max_v": GONE}, "limits.max_v must be a number"),
        ({"limits__min_a": 20}, "limits.min_a must not be over limits.max_a"),
        ({"pins__short__gpio": 11}, "pins.load_enable and pins.short share GPIO 11"),
        ({"pins__probe__gpio": 4}, "i2c.sda and pins.probe share GPIO 4"),
        ({"onewire_gpio": 0}, "onewire_gpio and uart.tx share GPIO 0"),
        ({"pins__short__active": 2}, "pins.short.active must be one of 0, 1"),
        ({"pins__isolate": GONE, "pins__isolat": {}}, "pins.isolat is not a known pin"),
        ({"pins__isolate": GONE}, "pins.isolate is missing, and pins.switch_open needs it"),
        ({"pins__bank2": GONE}, "pins.bank2 is missing, and capacitor needs it"),
        ({"pins__load_enable": None}, "pins.load_enable is missing, and dac needs it"),
        ({"dac": GONE, "capacitor": None}, "there is no load"),
        ({"capacitor__bank_f": []}, "one to three banks"),
        ({"capacitor__bank_f": [0.01, 0]}, "one to three banks"),
        ({"capacitor__wanted_ms": 400}, "wanted_ms must not be over"),
        ({"energy__cooling_w": 0}, "energy.cooling_w"),
        ({"voltage__ranges_v": [1.024, 3.3]}, "voltage.ranges_v must list ranges that the ADS1115"),
        ({"current__ranges_v": []}, "current.ranges_v"),
        ({"current__mux": 0}, "the same input"),
        ({"adc__second_address": 72}, "are the same"),
    ],
    ids=str,
)
def test_an_unsound_file_is_refused_by_its_key(changes, cause):
    with pytest.raises(ValueError, match=cause):
        check(changed(**changes))


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.sampled_from(list(paths(PICO_W))),
    st.sampled_from([GONE, None, True, -1, 1e300, 0.5, "", "x", [], [[]], [1e300], {}, {"a": 1}]),
)
def test_no_value_raises_anything_but_value_error(path, value):
    board = changed(**{path: value})
    usable_uart(board)
    try:
        checked = check(board)
    except ValueError as error:
        assert str(error)
    else:
        assert check(checked) == checked


def test_a_bad_file_still_turns_off_each_output_that_it_names_clearly():
    bench = Bench()
    bad = changed(format=2, pins__load_enable=[], pins__bank0={"gpio": 14, "active": 0})
    make_safe(bench.machine, bad)
    assert bench.gpio.driven == {9: 0, 10: 0, 12: 0, 15: 0}


def test_a_uart_on_a_switchs_pin_is_not_opened():
    assert usable_uart(changed(format=2)) == PICO_W["uart"]
    assert usable_uart(changed(uart__tx=12)) is None
