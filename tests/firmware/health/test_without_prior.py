"""Health behind an analysis that has no light threshold, and so accepts dawn and dusk."""

import copy
import json

import pytest

from host_tools import recordings
from host_tools.bench import history
from host_tools.benchmark.smallest_step import analysed
from ivtracer.analysis import analyse
from ivtracer.config import validate
from ivtracer.health import Health
from ivtracer.sweep import Sweep
from tests.support.field import DAY_S, Watch
from tests.support.roof import estimate, learnt

# Each module's Isc at STC, from the data's description. Both have an Rs of about 0.25 Ω.
RATINGS_A = {"60cell": 8.97, "36cell": 7.9}


@pytest.fixture(scope="module", params=RATINGS_A)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def sweeps(shared, name):
    return list(recordings.read(shared / f"data/outdoor-{name}.jsonl"))


@pytest.fixture(scope="module")
def healthy(sweeps):
    return [(analyse(sweep), sweep.time, sweep.temp_c) for sweep in sweeps]


def watched(seen, **config):
    return Watch(health=Health(validate(config))).feed(seen)


def assert_learnt_and_quiet(watch):
    assert (watch["state"], watch.alerts) == ("ok", [])
    assert watch["baseline_rs_ohm"] == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("rated", [False, True])
def test_a_recording_is_learnt_and_its_dim_sweeps_raise_no_flag(healthy, name, rated):
    rating_a = RATINGS_A[name]
    dim = [made for made, _, _ in healthy if made.accepted and made.curve["isc_a"] < rating_a / 3]
    assert len(dim) > 50
    assert_learnt_and_quiet(watched(healthy, module={"isc_stc_a": rating_a if rated else None}))


def test_the_analysis_may_have_a_lower_threshold_than_health(sweeps, name):
    lax = {"module": {"isc_stc_a": RATINGS_A[name]}, "analysis": {"min_light_share": 0.1}}
    assert_learnt_and_quiet(watched((*point, None) for point in analysed(sweeps, validate(lax))))


@pytest.mark.parametrize("added_ohm", [0.05, 0.3])
def test_a_resistor_is_flagged_and_measured(sweeps, healthy, added_ohm):
    watch = watched(healthy[:1000])
    assert_learnt_and_quiet(watch)
    watch.feed((*point, None) for point in analysed(sweeps[1000:], None, added_ohm))
    assert set(watch.changes()) - {"+spr_degraded"} == {"+rs_high"}
    assert watch["delta_rs_ohm"] == pytest.approx(added_ohm, abs=0.02)


def test_saving_and_loading_midway_changes_nothing(healthy):
    health = Health(validate({}))
    for start in range(0, len(healthy), 100):
        saved, health = json.dumps(health.state()), Health(validate({}))
        health.load(json.loads(saved))
        Watch(health=health).feed(healthy[start : start + 100])
    assert health.state() == watched(healthy).health.state()


def on_the_bench(kind, days, troubles=(), **weather):
    for line in history.sweeps(kind, days, troubles, least_w_m2=20, **weather):
        yield analyse(Sweep(line["v"], line["i"])), line["time"], None


def test_a_start_in_a_dark_winter_is_learnt_and_raises_no_flag():
    december = history.START + 275 * DAY_S
    watch = watched(on_the_bench("perc60", 200, start=december, site="sand_point"))
    assert (watch["state"], watch.alerts) == ("ok", [])


def test_an_open_half_is_still_seen_in_the_sweeps_that_it_makes_dim():
    assert watched(on_the_bench("topcon144", 60, ["half_open@30"])).changes() == ["+current_low"]


@pytest.mark.parametrize(("sun", "flags"), [(0.485, []), (0.495, ["rs_high"])])
def test_a_sweep_counts_down_to_2_percent_under_the_light_threshold(sun, flags):
    roof = learnt()
    made = estimate(sun, ohm=1.0)
    roof.feed((made, roof.day * DAY_S + 9 * 3600 + 600 * k, None) for k in range(31))
    assert roof.flags == flags


def test_the_callers_estimate_is_left_as_it_was():
    made = estimate(0.3)
    before = copy.deepcopy(vars(made))
    learnt().feed([(made, None, None)])
    assert vars(made) == before
