"""A chip that holds SDA low is clocked free: "Bus clear" in NXP's I2C specification, UM10204."""

import pytest

from tests.support.station import LOADS, Station

BOARDS = ("pico_w", "esp32", "starter")


def cooled(*arguments, **options):
    station = Station(*arguments, **options)
    station.cool()
    return station, station.bench.bus


@pytest.mark.parametrize("board", BOARDS)
def test_a_bus_that_is_held_at_start_up_is_freed_for_the_first_sweep(board):
    station, bus = cooled(board=board, faults=["sda_held"])
    assert station.outcome() == "accepted"
    assert (bus.clocks, bus.stops, bus.driven_high) == (9, 1, 0)
    assert station.instrument.bus_errors == 1


def test_a_chip_is_freed_at_any_bit_of_any_byte():
    """A chip that lets go for a 1 takes SDA again for its next 0, unless a STOP comes first."""
    station, bus = cooled()
    for byte in range(256):
        bits = [0] + [byte >> place & 1 for place in range(7, -1, -1)]
        for unsent in (bits[sent:] for sent in range(9) if not bits[sent]):
            bus.hold_sda(unsent)
            stops = bus.stops
            with station.tracer:
                assert (bus.sda_is_low, bus.stops) == (False, stops + 1), unsent


def test_a_sound_bus_is_not_clocked():
    station, bus = cooled(faults=["bus_errors"])
    assert station.outcome() == "accepted"
    assert bus.clocks == 0


@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize("board", BOARDS[:2])
def test_a_bus_that_is_held_in_a_sweep_is_freed_once_the_load_is_off(load, board):
    station, bus = cooled(load, board=board)
    bench, scl = station.bench, station.board["i2c"]["scl"]
    load_when_held, at_rest_when_clocked, drive = [], set(), bench.gpio.listeners[scl]

    def hold():
        load_when_held.append(bench.load_on)
        bus.hold_sda()

    def watch(level):
        at_rest_when_clocked.add(bench.pins_safe and bench.in_string and not bench.load_on)
        drive(level)

    bench.gpio.listeners[scl] = watch
    bench.clock.after(100e3, hold)
    assert station.outcome() == "bus_unreliable"
    assert (load_when_held, at_rest_when_clocked, bus.sda_is_low) == ([True], {True}, False)
    station.cool()
    assert station.outcome() == "accepted"


def test_the_self_test_frees_a_held_bus_and_passes():
    station, _ = cooled(board="starter", faults=["sda_held"])
    found = station.selftest()
    assert (found["ok"], found["complete"]) == (True, True)


def test_a_short_gets_nine_clocks_and_is_still_reported():
    station, bus = cooled(faults=["bus_stuck"])
    with station.tracer:
        assert (bus.clocks, bus.driven_high) == (9, 0)
    assert station.instrument.bus_errors == 0
    assert station.outcome() == "adc_missing"
    assert station.selftest()["checks"][-1]["code"] == "bus_held_low"
