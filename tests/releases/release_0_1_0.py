"""A user's program for release 0.1.0, with every Python name that its docs made public.

Never edit it: if it fails, the product has broken a promise. It imports nothing of the tests, so
that it also runs against the release itself.
"""

import json
import math
import tempfile
from pathlib import Path

import numpy as np
from pvlib.pvsystem import i_from_v, singlediode, v_from_i
from pytest import approx, raises

from host_tools.bench import Bench
from host_tools.recordings import ReadOptions, read, to_line
from host_tools.reference import METHODS, MethodError, MissingInput, Points, explicit, read_sweep
from ivtracer import config
from ivtracer.acquire import Tracer
from ivtracer.analysis import analyse
from ivtracer.health import FLAGS, Health
from ivtracer.sweep import Sweep

RS_OHM = 0.3
MIDNIGHT = 1_780_272_000  # 1 June 2026, UTC
# Shares of full sun, one an hour from dawn to dusk.
DAYLIGHT = (0.1, 0.25, 0.45, 0.65, 0.8, 0.92, 1, 0.95, 0.85, 0.7, 0.5, 0.3, 0.12)
# The bench's module is a CS6P-250P, and these are from its row of the CEC library.
BENCH_RS_OHM, BENCH_ISC_A, BENCH_VOC_V = 0.321434, 8.87, 37.2


def module(sun=1.0, rs_ohm=RS_OHM):
    """pvlib's five parameters of a 60-cell module."""
    return 9 * sun, 1e-10, rs_ohm, 400, 1.55


def sweep_of(sun=1.0, rs_ohm=RS_OHM, time=None):
    v = np.linspace(0, v_from_i(0, *module(sun, rs_ohm)), 100)
    return Sweep(v.tolist(), i_from_v(v, *module(sun, rs_ohm)).tolist(), time=time, temp_c=25.0)


def days(first, last, rs_ohm=RS_OHM):
    for day in range(first, last):
        for hour, sun in enumerate(DAYLIGHT, 6):
            yield sweep_of(sun, rs_ohm, MIDNIGHT + day * 86400 + hour * 3600)


def configuration():
    settings = config.parse('{"module": {"cells": 60}}')
    assert settings == config.validate({"module": {"cells": 60}})
    assert (settings["module"]["cells"], settings["health"]["learn_days"]) == (60, 10)
    with raises(ValueError, match="cells"):
        config.validate({"module": {"cells": -1}})
    with raises(ValueError):
        config.parse("{")


def one_sweep():
    estimate, truth = analyse(sweep_of()), singlediode(*module())
    assert (estimate.accepted, estimate.reason) == (True, None)
    assert estimate.rs_ohm == approx(RS_OHM, rel=0.01)
    assert 0 <= estimate.rs_sigma_ohm < 0.01 * RS_OHM
    for ours, pvlibs in ("isc_a", "i_sc"), ("voc_v", "v_oc"), ("pmp_w", "p_mp"):
        assert estimate.curve[ours] == approx(truth[pvlibs], rel=0.002)
    for name in "phang", "toledo", "corrected_slope":
        assert estimate.methods[name]["rs_ohm"] == approx(RS_OHM, rel=0.05)
    assert 0 < estimate.methods["spr"]["rs_ohm"] < RS_OHM  # it neglects the shunt, and reads low
    fields = json.loads(json.dumps(estimate.fields()))
    for name in "accepted", "reason", "curve", "methods", "rs_ohm", "rs_sigma_ohm":
        assert fields[name] == getattr(estimate, name)

    dim = analyse(sweep_of(0.2), config.validate({"module": {"isc_stc_a": 9}}))
    assert (dim.accepted, dim.reason, dim.rs_ohm) == (False, "low_light", None)
    assert analyse(Sweep([0, 20, 39], [9, 8.9, 0])).reason == "too_few_points"


def one_module_over_time(settings, analysis):
    def watch(health, sweeps):
        return [said for s in sweeps for said in health.update(analysis(s), s.time, s.temp_c)]

    health = Health(settings)
    assert (health.summary()["state"], health.history()) == ("learning", [])
    said = watch(health, days(0, 16))
    assert {kind for kind, _ in said} == {"day"}
    assert said[-1][1]["date"] == MIDNIGHT + 14 * 86400
    summary = health.summary()
    assert (summary["state"], summary["flags"], summary["learnt_pct"]) == ("ok", [], 100)
    assert summary["baseline_rs_ohm"] == approx(RS_OHM, rel=0.01)

    resumed = Health(settings)
    with raises(ValueError):
        resumed.load({})
    resumed.load(json.loads(json.dumps(health.state())))
    assert resumed.summary() == summary
    said = watch(resumed, days(16, 23, RS_OHM + 0.1))
    assert ("rs_high", True) in [(f["flag"], f["raised"]) for kind, f in said if kind == "alert"]
    summary, point = resumed.summary(), resumed.history()[-1]
    assert (summary["state"], "rs_high" in summary["flags"]) == ("degraded", True)
    assert summary["delta_rs_ohm"] == approx(0.1, rel=0.05)
    loss = 1 - singlediode(*module(1, RS_OHM + 0.1))["p_mp"] / singlediode(*module())["p_mp"]
    assert summary["power_loss_pct"] == approx(100 * loss, rel=0.15)
    assert (point["time"], point["days"]) == (MIDNIGHT + 21 * 86400, 1)
    assert point["delta_rs_ohm"] == approx(0.1, rel=0.05)


def health_with_and_without_a_rating():
    assert {"rs_high", "spr_degraded", "rsh_low", "rs_drift", "persistent_mismatch"} <= set(FLAGS)
    rated = config.validate({"module": {"isc_stc_a": 9}})
    one_module_over_time(rated, lambda sweep: analyse(sweep, rated))
    one_module_over_time(rated, analyse)
    one_module_over_time(config.validate({}), analyse)


def recordings(folder):
    made, table, lines = sweep_of(time=MIDNIGHT), folder / "roof.csv", folder / "roof.jsonl"
    rows = [f"{1000 * v:.3f},{1000 * i:.3f}" for v, i in zip(made.v, made.i, strict=True)]
    table.write_text("\n".join(["voltage,current", *rows]))
    (sweep,) = read(str(table), ReadOptions(units="mV,mA"), warn=print)
    assert (list(sweep.v), list(sweep.i)) == (approx(made.v, abs=1e-5), approx(made.i, abs=1e-5))

    lines.write_text(f"{to_line(made)}\n{{broken\n{to_line(made)}\n")
    notes = []
    first, _ = read(lines, warn=notes.append)
    assert (list(first.v), first.time, first.temp_c) == (made.v, MIDNIGHT, 25)
    assert notes


def reference_methods():
    inputs, estimate = read_sweep(sweep_of())
    assert estimate.accepted
    found = METHODS["trust_region"](inputs)
    assert found.rs_ohm == approx(RS_OHM, rel=0.001)
    power_w = singlediode(**found.to_pvlib(inputs.points))["p_mp"]
    assert power_w == approx(singlediode(*module())["p_mp"], rel=0.001)
    names = """phang toledo spr corrected_slope trust_region reduced_form lambert_w saloux sera bai
        cubas batzelis villalva newton_raphson slope voltage_drop area moballegh two_point
        two_curve kunz_wagner dark_log dark_slope"""
    assert set(names.split()) <= set(METHODS)
    with raises(MissingInput):
        METHODS["dark_log"](inputs)
    with raises(MethodError):
        METHODS["trust_region"](read_sweep(Sweep([0, 20, 39], [9, 8.9, 0]))[0])
    # Ibrahim and Anani 2017, table 1, method 4; Sadia et al. 2021, Genetic M-3, method 6.
    assert explicit.bai(Points(8.21, 32.9, 7.61, 26.3)).rs_ohm == approx(0.39999, rel=0.001)
    genetic = Points(0.302, 20.81, 0.268, 16.52)
    assert explicit.bai(genetic, as_in_thesis=True).rs_ohm == approx(5.8043, abs=1e-4)


def take_sweep(bench):
    tracer = Tracer(bench.machine, bench.time, bench.board, config.validate({}))
    bench.advance(tracer.wait_ms() / 1000)
    return tracer.sweep


def a_sweep_on_the_bench():
    bench = Bench(board="esp32", irradiance_w_m2=850, add_rs_ohm=0.3, adc_rate_error=-0.1)
    sweep = take_sweep(bench)
    assert (bench.load_switchings, bench.excursions) == (0, [])
    bench.fail_transaction(200, "nack")
    assert bench.true_rs_ohm == approx(BENCH_RS_OHM + 0.3)
    assert analyse(sweep()).rs_ohm == approx(BENCH_RS_OHM + 0.3, rel=0.015)
    assert bench.in_string and bench.pins_safe and not bench.load_on
    assert bench.load_switchings > 0 and len(bench.excursions) > 0
    assert 0 < bench.peak_heat_j < 250  # under a second of the module's 250 W


def the_benchs_conditions():
    bench = Bench()
    assert bench.curve.isc_a == approx(BENCH_ISC_A, rel=0.005)
    assert bench.curve.voc_v == approx(BENCH_VOC_V, rel=0.005)
    for wait in bench.advance, bench.hang:
        before_ms = bench.time.ticks_ms()
        wait(2)
        assert bench.time.ticks_diff(bench.time.ticks_ms(), before_ms) == approx(2000, abs=1)
    bench.set_conditions(irradiance_w_m2=500, temp_c=25)
    assert bench.curve.isc_a == approx(BENCH_ISC_A / 2, rel=0.005)

    bench = Bench(string="none")
    bench.attach_supply(24, 2)
    assert bench.operating_point == approx((24, 0), abs=0.05)

    bench = Bench()
    bench.change_light(0.8, 0.3)
    assert analyse(take_sweep(bench)()).reason == "unstable_light"


def breaking_the_bench():
    bench = Bench()
    bench.inject("shade")
    assert analyse(take_sweep(bench)()).reason == "mismatch"

    kinds = "nack timeout lost_ack short_write flip ones config general_call"
    for mishap in kinds.split():
        bench = Bench()
        sweep = take_sweep(bench)
        bench.fail_transaction(200, mishap, 1)
        rs_ohm = analyse(sweep()).rs_ohm
        assert rs_ohm is None or rs_ohm == approx(BENCH_RS_OHM, rel=0.015)
    bench = Bench()
    sweep = take_sweep(bench)
    bench.fail_transaction(1, "nack", math.inf)
    with raises(Exception, match="_missing"):
        sweep()

    bench = Bench()
    sweep = take_sweep(bench)
    bench.raise_at_call(500, KeyboardInterrupt())
    with raises(KeyboardInterrupt):
        sweep()
    assert bench.pins_safe

    isolate = bench.board["pins"]["isolate"]["gpio"]
    bench.machine.Pin(isolate, bench.machine.Pin.OUT, value=1)
    assert not bench.pins_safe
    bench.reset_processor()
    assert bench.pins_safe


configuration()
one_sweep()
health_with_and_without_a_rating()
with tempfile.TemporaryDirectory() as temporary:
    recordings(Path(temporary))
reference_methods()
a_sweep_on_the_bench()
the_benchs_conditions()
breaking_the_bench()
print("passed")
