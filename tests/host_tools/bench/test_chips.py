"""The chips against their data sheets."""

import numpy as np
import pytest

from host_tools.bench.ds18b20 import OneWireError, crc8
from tests.support.rig import ADC, DAC, SECOND_ADC, VOLTS_PER_CODE, Rig


def supplied(volts, **options):
    rig = Rig(**options)
    rig.bench.attach_supply(volts, 5.0)
    return rig


def test_registers_after_power_up_and_general_call():
    rig = Rig()
    assert [rig.register(n) for n in range(4)] == [0, 0x8583, 0x8000, 0x7FFF]
    assert rig.i2c.readfrom(DAC, 5) == bytes([0xC0, 0x80, 0x00, 0x08, 0x00])
    rig.set_voltage(5)
    rig.start(3, 5)
    rig.i2c.writeto(0, b"\x06")
    rig.time.sleep_ms(5)
    assert (rig.register(0), rig.register(1), rig.bench.dac.code) == (0, 0x8583, 2048)


@pytest.mark.parametrize("error", [-0.1, 0, 0.1])
@pytest.mark.parametrize(("rate", "sps"), [(7, 860), (4, 128)])
def test_conversion_time_follows_the_clock(rate, sps, error):
    rig = Rig(adc_rate_error=error)
    adc, clock = rig.bench.adcs[0], rig.bench.clock
    rig.start(0, 2, rate)
    end_us = clock.now_us + 25 + 1e6 / (sps * (1 + error))
    clock.run_to(end_us - 1)
    assert not adc.config_word & 0x8000
    clock.run_to(end_us + 1)
    assert adc.config_word & 0x8000


def test_a_fixed_delay_reads_the_previous_channel_from_a_slow_converter():
    rig = Rig(adc_rate_error=-0.1)
    voltage_code = rig.code(0, 2)
    rig.start(3, 5)
    rig.time.sleep_us(1163)
    assert rig.register(0) == voltage_code > 10000


def test_starting_again_during_a_conversion_does_nothing():
    rig = Rig()
    rig.start(0, 2)
    rig.start(3, 5)
    assert rig.finish() > 10000
    rig.time.sleep_ms(5)
    assert rig.bench.adcs[0].conversions == 1


def test_continuous_mode_ends_a_conversion_on_the_old_channel():
    rig = Rig(exact=True)
    rig.start(0, 2, single=False)
    rig.time.sleep_us(300)
    rig.start(3, 5, single=False)
    rig.time.sleep_us(900)
    assert rig.register(0) > 10000
    rig.time.sleep_us(1163)
    assert rig.register(0) == 0


def test_the_pointer_stays_on_the_configuration_word():
    rig = Rig()
    rig.start(0, 2)
    rig.time.sleep_ms(2)
    assert rig.i2c.readfrom(ADC, 2) == b"\x85\xe3"


def test_a_reading_averages_over_its_conversion():
    rig = supplied(10.0, exact=True)
    rig.start(0, 2)
    rig.bench.clock.after(25 + 1e6 / 860 / 4, lambda: rig.bench.attach_supply(50.0, 5.0))
    assert rig.finish() * VOLTS_PER_CODE == pytest.approx(40.0, rel=0.002)


# The data sheet's differential and common-mode input impedances.
IMPEDANCES = pytest.mark.parametrize(
    ("pga", "range_v", "input_ohm", "common_ohm"),
    [
        (0, 6.144, 22e6, 10e6),
        (1, 4.096, 15e6, 6e6),
        (2, 2.048, 4.9e6, 6e6),
        (3, 1.024, 2.4e6, 3e6),
        (4, 0.512, 0.71e6, 100e6),
        (5, 0.256, 0.71e6, 100e6),
    ],
)


@IMPEDANCES
def test_the_input_loads_a_balanced_divider(pga, range_v, input_ohm, common_ohm):
    """The two common-mode impedances lie in series across it, and their 0.7 V cancel."""
    supply_v = min(30 * range_v, 60)
    rig = supplied(supply_v, exact=True)
    open_code = supply_v * 3.24 / 103.24 / range_v * 32768
    loaded_code = open_code / (1 + 6277 / input_ohm + 6277 / (2 * common_ohm))
    assert rig.code(0, pga) == pytest.approx(loaded_code, abs=0.6)


@IMPEDANCES
@pytest.mark.parametrize("mux", [0, 4])
def test_the_input_loads_the_starters_divider(mux, pga, range_v, input_ohm, common_ohm):
    """82 kΩ from the supply and 6.8 kΩ from ground meet the two impedances at one node."""
    supply_v = min(12 * range_v, 25)
    rig = supplied(supply_v, exact=True, board="starter")
    node_v = (supply_v / 82e3 + 0.7 / common_ohm) / (
        1 / 82e3 + 1 / 6.8e3 + 1 / input_ohm + 1 / common_ohm
    )
    # The board file rounds the divider's ratio, by 0.4 of a code at full scale.
    assert rig.code(mux, pga) == pytest.approx(node_v / range_v * 32768, abs=1)


def test_two_converters_run_together_and_load_a_shared_channel_twice():
    rig = supplied(15.0, exact=True)
    alone = rig.code(0, 4)
    rig.start(0, 4)
    rig.start(0, 4, address=SECOND_ADC)
    assert rig.finish() / alone == pytest.approx(1 - 6277 / 0.71e6, abs=2e-4)
    assert rig.finish(SECOND_ADC) > 0


def test_codes_clip_at_both_ends():
    assert Rig().code(0, 5) == 32767
    assert Rig(faults=["reversed_module"]).code(0, 5) == -32768


@pytest.mark.parametrize(("pga", "range_v", "noise_uv"), [(2, 2.048, 119), (5, 0.256, 36)])
def test_noise_is_the_data_sheet_s(pga, range_v, noise_uv):
    rig = Rig()
    codes = [rig.code(3, pga) for _ in range(300)]
    assert np.ptp(codes) * range_v / 32768 * 1e6 == pytest.approx(noise_uv, rel=0.6)


def test_parts_differ_within_the_data_sheet_s_limits():
    adcs = [adc for seed in range(100) for adc in Rig(seed=seed).bench.adcs]
    for errors, limit in (
        ([adc.gain_errors[2] for adc in adcs], 0.0015),
        ([adc.gain_errors[2] - adc.gain_errors[5] for adc in adcs], 0.001),
        ([adc.offset_lsb for adc in adcs], 3),
        ([adc.rate_error for adc in adcs], 0.1),
        ([adc.drift_per_k for adc in adcs], 40e-6),
    ):
        assert limit / 2 < np.abs(errors).max() <= limit * 1.0001


def test_gain_drifts_with_temperature():
    rig = supplied(60.0, exact=True)
    rig.bench.adcs[0].drift_per_k = 40e-6
    cool = rig.code(0, 2)
    rig.bench.set_conditions(temp_c=75)
    assert rig.code(0, 2) / cool == pytest.approx(1.002, abs=1e-4)


def test_a_counterfeit_counts_in_sixteens():
    rig = Rig(faults=["adc_counterfeit"])
    assert rig.volts() == pytest.approx(30, abs=1)
    assert {rig.code(0, pga) % 16 for pga in (0, 1, 2, 3) for _ in range(5)} == {0}


def test_ready_pin_needs_the_thresholds_and_the_queue():
    rig = Rig()
    rig.code(0, 2, queue=0)
    assert not rig.active("adc_ready")
    rig.i2c.writeto_mem(ADC, 2, b"\x00\x00")
    rig.i2c.writeto_mem(ADC, 3, b"\x80\x00")
    rig.code(0, 2, queue=3)
    assert not rig.active("adc_ready")
    rig.start(0, 2, queue=0)
    assert not rig.active("adc_ready")
    rig.time.sleep_ms(2)
    assert rig.active("adc_ready")
    rig.bench.inject("ready_pin_open")
    assert not rig.active("adc_ready")


def test_the_dac_keeps_what_is_written_to_its_eeprom():
    rig = Rig()
    rig.i2c.writeto(DAC, b"\x60\x12\x30")
    rig.i2c.writeto(DAC, b"\x40\xff\xf0")
    assert rig.bench.dac.code == 0xFFF
    rig.i2c.writeto(0, b"\x06")
    assert (rig.bench.dac.code, rig.bench.dac.eeprom_writes) == (0x123, 1)


def scratchpad(wire):
    wire.reset(True)
    wire.write(b"\xcc\xbe")
    pad = bytearray(9)
    wire.readinto(pad)
    return pad


def temperature_c(faults=(), wait_ms=750):
    bench = Rig(temp_c=-10.125, faults=faults).bench
    wire = bench.onewire.OneWire(None)
    wire.select_rom(wire.scan()[0])
    wire.writebyte(0x44)
    bench.time.sleep_ms(wait_ms)
    assert wire.readbit() == (wait_ms >= 750)
    pad = scratchpad(wire)
    return None if wire.crc8(pad) else int.from_bytes(pad[:2], "little", signed=True) / 16


def test_thermometer_and_its_quirks():
    assert crc8(bytes.fromhex("021cb801000000")) == 0xA2  # Maxim's application note 27
    assert temperature_c() == -10.125
    assert temperature_c(wait_ms=740) == 85
    assert temperature_c(["thermometer_reset"]) == 85
    assert temperature_c(["thermometer_clone"]) == 25
    assert temperature_c(["thermometer_crc"]) is None
    with pytest.raises(OneWireError):
        scratchpad(Rig(faults=["thermometer_missing"]).bench.thermometer)
