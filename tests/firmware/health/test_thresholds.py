"""Each threshold that decides a flag, from just below and from just above."""

from math import exp

import pytest

from ivtracer.health import daily
from tests.support.roof import A_V, FIRST_DAY, ISC_A, LIMIT_OHM, RS_OHM, Roof, estimate, learnt

SMOOTH = {"reason": "mismatch", "smooth": True}
ROUGH = {"reason": "mismatch"}
STEPPED = {"reason": "mismatch", "stepped": True}
HALF = {"sun": 0.5, "ohm": RS_OHM}
LOST = {"voc": 2 / 3, "ln_a": -0.405, "ohm": -RS_OHM / 3}


def both(below, above):
    return pytest.mark.parametrize(("value", "over"), [(below, False), (above, True)])


def traded(ln_a):
    """A fit whose Rs makes up for its a, so that the slope at Voc is as it was."""
    return {"ln_a": ln_a, "ohm": 1.27 * A_V * (1 - exp(ln_a)) / (0.94 * ISC_A)}


# Series resistance


@both(0.95, 1.05)
def test_rs_high_is_raised_at_its_limit(value, over):
    assert ("rs_high" in learnt().sunny(4, ohm=value * LIMIT_OHM).flags) == over


@both(0.45, 0.55)
def test_rs_high_stays_down_to_half_its_limit(value, over):
    roof = learnt().sunny(4, ohm=2 * LIMIT_OHM).sunny(4, ohm=value * LIMIT_OHM)
    assert ("rs_high" in roof.flags) == over


@both(20, 21)
def test_two_thirds_of_the_window_raise_rs_high(value, over):
    roof = learnt().sweeps(value, ohm=1.5 * LIMIT_OHM)
    assert (roof.flags, roof.suspected) == ((["rs_high"], []) if over else ([], ["rs_high"]))


@pytest.mark.parametrize(
    ("sweeps", "limits", "over"), [(9, 2.2, True), (8, 2.2, False), (9, 1.8, False)]
)
def test_nine_sweeps_of_twice_the_limit_raise_it_sooner(sweeps, limits, over):
    assert (learnt().sweeps(sweeps, ohm=limits * LIMIT_OHM).flags == ["rs_high"]) == over


@both(2, 3)
def test_three_sweeps_make_a_suspicion(value, over):
    assert learnt().sweeps(value, ohm=0.1).suspected == ["rs_high"] * over
    assert learnt().sweeps(value, leak=0.05).suspected == ["rsh_low"] * over


@both(0.018, 0.023)
def test_far_from_the_baselines_conditions_the_rise_must_be_larger(value, over):
    roof = Roof(rs_high_loss_pct=0.3).sunny(12).sunny(1, warm_k=25).sunny(4, warm_k=50, ohm=value)
    assert ("rs_high" in roof.flags) == over


def shared_out(share, ln_a):
    """A fit whose Rs has risen by this share of what the slope at Voc has."""
    return {"ln_a": ln_a, "ohm": -traded(ln_a)["ohm"] * share / (1 - share)}


@both(-0.3, -0.2)
def test_a_joint_in_one_half_string_may_lower_the_fits_rs_a_little(value, over):
    flags = learnt().sunny(4, **shared_out(value, 0.3)).flags
    assert flags == ["rs_high" if over else "cells_degraded"]


@both(0.42, 0.48)
def test_such_a_joint_raises_a_only_so_far(value, over):
    flags = learnt().sunny(4, **shared_out(-0.1, value)).flags
    assert flags == ["cells_degraded" if over else "rs_high"]


@both(0.13, 0.19)
def test_cells_that_gave_half_of_the_softness_are_given_the_rest(value, over):
    roof = learnt().sunny(4, **traded(value)).sunny(4, **shared_out(-0.1, 0.3))
    assert ("rs_high" not in roof.flags) == over


@both(0.2, 0.3)
def test_beside_degraded_cells_a_joint_needs_a_quarter_of_the_slope_in_rs(value, over):
    roof = learnt().sunny(4, **traded(0.4)).sweeps(5, ohm=value * LIMIT_OHM, ln_a=0.2)
    assert (roof["delta_rs_ohm"] > LIMIT_OHM) == over


@both(1.15, 1.35)
def test_a_soft_knee_in_dim_light_is_the_cells_only_if_the_slope_has_grown(value, over):
    roof = learnt().sweeps(1, knee=0.7, ohm=0.07, **SMOOTH)
    roof.sunny(3, sun=0.65, knee=0.7, ohm=value * 0.07, **SMOOTH)
    assert roof.flags == ["cells_degraded"] * over


@both(0.04, 0.06)
def test_a_rise_of_a_counts_as_resistance_only_beyond_its_wander(value, over):
    assert ("rs_high" in learnt().sunny(4, ohm=0.85 * LIMIT_OHM, ln_a=value).flags) == over


@both(0.7, 0.8)
def test_a_rise_of_a_beyond_recombinations_reach_is_resistance(value, over):
    flags = learnt().sunny(4, ohm=-0.02, ln_a=value).flags
    assert flags == ["rs_high" if over else "cells_degraded"]


@pytest.mark.parametrize(("ln_a", "left_ohm"), [(-0.014, 0.03), (-0.06, 0.0196)])
def test_what_a_has_lost_beyond_its_noise_is_taken_off_rs(ln_a, left_ohm):
    assert learnt().sunny(4, ohm=0.03, ln_a=ln_a)["delta_rs_ohm"] == pytest.approx(
        left_ohm, abs=7e-4
    )


@both(1.0, 1.8)
def test_a_very_large_rs_hides_the_shunt(value, over):
    roof = learnt().sunny(4, ohm=value, leak=0.05)
    assert ("rsh_low" not in roof.flags) == (roof.days[-1]["rsh_ohm"] is None) == over


@both(3, 4)
def test_the_headline_follows_four_sweeps(value, over):
    roof = learnt().sweeps(value, ohm=0.2)
    assert roof["delta_rs_ohm"] == pytest.approx(0.2 * over, abs=0.001)


def test_the_headline_keeps_up_with_a_growing_fault_and_with_its_repair():
    roof = learnt()
    for day in range(1, 7):
        assert roof.sunny(1, 5, ohm=0.05 * day)["delta_rs_ohm"] == pytest.approx(
            0.05 * day, abs=1e-3
        )
    assert roof.sunny(1, 5)["delta_rs_ohm"] == pytest.approx(0, abs=0.001)


@both(0.2, 0.5)
def test_the_noisier_the_sweeps_the_further_rs_must_rise(value, over):
    roof = learnt()
    for _ in range(31):
        rs = roof.health.baseline.rs
        rs.scatter = 0.8 * LIMIT_OHM / roof.health.baseline.unit_ohm
        roof.sweeps(1, ohm=(0.85 + value) * LIMIT_OHM)
    assert ("rs_high" in roof.flags) == over


@pytest.mark.parametrize(("rs_ohm", "of_ohm"), [(RS_OHM, RS_OHM), (0.02, 0.089)])
@both(1.3, 1.7)
def test_rs_drift_needs_the_rise_of_a_year_and_a_half(value, over, rs_ohm, of_ohm):
    roof = learnt(ohm=rs_ohm - RS_OHM).sweeps(31, ohm=rs_ohm - RS_OHM + value * 0.02 * of_ohm)
    years = roof.health.years
    years.pairs, years.rate, years.recent_rate, years.sure_rate = 6, 1, 1, 1
    assert daily._drifts(roof.health) == over


# Without a fit


@both(0.9, 1.1)
def test_the_slope_of_a_smooth_curve_is_taken_as_it_is(value, over):
    roof = learnt(end_ohm=0.02).sunny(4, ohm=value * LIMIT_OHM, end_ohm=0.02, **SMOOTH)
    assert ("rs_high" in roof.flags) == over
    assert (roof["basis"], roof.days[-1]["basis"], roof.days[-1]["spr"]) == (
        "slope",
        "slope",
        None,
    )
    assert {"spr_degraded", "rsh_low"} <= set(roof.unchecked)


@both(2.3, 2.7)
def test_the_slope_of_a_curve_that_may_be_shaded_must_rise_further(value, over):
    roof = learnt().sunny(4, ohm=value * LIMIT_OHM, **ROUGH)
    assert ("rs_high" in roof.flags, "persistent_mismatch" in roof.flags) == (over, True)
    assert "rs_high" not in roof.sunny(4, **ROUGH).flags


def test_recombination_that_outgrows_the_fit_does_not_turn_into_resistance():
    soft = shared_out(-0.4, 0.4)  # the slope at Voc is up by over two limits
    roof = learnt().sunny(4, **soft).sunny(4, **soft, **SMOOTH)
    assert roof.changes() == ["+cells_degraded"]


@pytest.mark.parametrize(("refusal", "sweeps"), [(SMOOTH, 6), (ROUGH, 30)])
def test_learning_turns_to_the_slope_where_no_fit_holds(refusal, sweeps):
    assert "basis" not in Roof().sweeps(sweeps - 1, **refusal).sunny(12).health.summary()
    assert Roof().sweeps(sweeps, **refusal).sunny(12)["basis"] == "slope"


@both(2, 1)
def test_one_fit_to_each_smooth_refusal_is_too_few_to_learn_from(value, over):
    roof = Roof()
    for _ in range(16):
        roof.sweeps(value).sweeps(1, **SMOOTH)
    assert ("basis" in roof.sunny(12).health.summary()) == over


@both(23, 24)
def test_wear_that_sets_in_while_learning_is_a_fault_after_24_fits(value, over):
    roof = Roof().sweeps(value).night().sunny(14, ohm=0.2, **SMOOTH)
    assert roof.flags == ["rs_high"] * over


# Steps


@both(0.27, 0.33)
def test_rs_step_is_raised_at_its_share_of_power(value, over):
    assert learnt().sunny(3, ohm=value * LIMIT_OHM).flags == ["rs_step"] * over


def test_a_step_needs_three_days_of_three_sweeps_or_six_sweeps_of_the_third():
    assert learnt().sunny(2, ohm=0.02).sunny(3).changes() == []
    assert learnt().sunny(6, 2, ohm=0.02).flags == []
    assert learnt().sunny(3, 3, ohm=0.02).flags == ["rs_step"]
    roof = learnt().sunny(2, ohm=0.02).sweeps(5, ohm=0.02)
    assert (roof.flags, roof.sweeps(1, ohm=0.02).flags) == ([], ["rs_step"])


@both(0.0025, 0.0032)
def test_a_ramp_is_a_step_only_if_it_is_steep(value, over):
    roof = Roof().sunny(12)
    for day in range(1, 11):
        roof.sunny(1, ohm=1.45 * value * day)
    assert ("rs_step" in roof.flags) == over


@both(0.2, 0.3)
def test_a_step_of_the_slope_must_show_in_rs(value, over):
    ln_a = 0.02 * (1 - value) * 0.94 * ISC_A / (1.27 * A_V)
    assert ("rs_step" in learnt().sunny(3, ohm=0.02 * value, ln_a=ln_a).flags) == over


@both(1.15, 1.35)
def test_a_large_step_is_left_to_rs_high(value, over):
    assert learnt().sunny(3, 4, ohm=value * LIMIT_OHM).flags == ["rs_step"] * (not over)


def test_the_end_of_a_spell_under_the_baseline_is_no_step():
    assert learnt().sunny(9, ohm=-0.02).sunny(9, ohm=0.003).changes() == []


@both(36, 44)
def test_no_step_is_seen_across_six_weeks_without_sweeps(value, over):
    roof = learnt().night(value).sunny(3, ohm=0.02)
    assert (roof.flags, "rs_step" in roof.unchecked) == (["rs_step"] * (not over), over)


def test_steps_are_checked_again_after_six_sunny_days():
    roof = learnt().night(50).sunny(5)
    assert ("rs_step" in roof.unchecked, "rs_step" in roof.sunny(1).unchecked) == (True, False)


@both(0.009, 0.011)
def test_rs_step_stays_until_half_of_it_is_undone_for_two_days(value, over):
    roof = learnt().sunny(30, ohm=0.02).sunny(1, ohm=value)
    assert roof.flags == ["rs_step"]
    assert roof.sunny(1, ohm=value).flags == ["rs_step"] * over


# A joint that comes and goes


def bouts(roof, count, ohm=0.3, between=9, **conditions):
    for _ in range(count):
        roof.sweeps(1, ohm=ohm, **conditions).sweeps(between, **conditions)
    return roof


@both(2.3, 2.7)
def test_a_bout_is_two_and_a_half_limits(value, over):
    assert bouts(learnt(), 3, value * LIMIT_OHM).flags == ["rs_intermittent"] * over


@both(7.5, 8.5)
def test_with_a_soft_knee_a_bout_is_eight_limits(value, over):
    roof = bouts(learnt(), 3, value * LIMIT_OHM, knee=0.4, **SMOOTH)
    assert ("rs_intermittent" in roof.flags) == over


@pytest.mark.parametrize("shape", [{"knee": 0.4, **SMOOTH}, {"leak": 0.05}, SMOOTH, {}])
def test_a_worn_curve_must_fall_back_to_its_baseline_to_end_a_bout(shape):
    roof = learnt()
    for _ in range(3):
        roof.sweeps(1, ohm=0.8, **shape).sweeps(3, ohm=0.15, **shape)
    assert ("rs_intermittent" in roof.flags) == (shape in (SMOOTH, {}))


def test_two_bouts_are_a_suspicion_and_a_repair_is_none():
    assert (bouts(learnt(), 2).flags, bouts(learnt(), 2).suspected) == ([], ["rs_intermittent"])
    roof = learnt().sunny(5, ohm=0.3).sunny(5)
    assert (roof.changes(), roof.suspected) == (["+rs_high", "-rs_high"], [])


def test_the_scatter_of_a_very_large_rs_is_no_bout():
    roof = learnt()
    for _ in range(10):
        roof.sweeps(2, ohm=1.0).sweeps(2, ohm=0.8)
    assert roof.flags == ["rs_high"]


@both(2, 3)
def test_a_run_of_dim_sweeps_with_a_doubled_rs_is_snow_and_no_bout(value, over):
    roof = learnt()
    for _ in range(3):
        roof.sweeps(value, sun=0.6, ohm=RS_OHM).sweeps(9)  # just over the light threshold
    assert roof.flags == ["rs_intermittent"] * (not over)


@both(78, 82)
def test_eighty_quiet_sweeps_clear_rs_intermittent(value, over):
    assert (bouts(learnt(), 3, between=1).sweeps(value).flags == []) == over


@both(5, 15)
def test_a_joint_that_opened_when_hot_is_cleared_slowly_by_cooler_sweeps(value, over):
    roof = bouts(learnt(), 3, between=1).sweeps(100, warm_k=-value)
    assert roof.flags == ["rs_intermittent"] * over
    assert roof.sweeps(230, warm_k=-value).flags == []


# Lost parts


@both(19, 20)
def test_twenty_votes_raise_a_flag(value, over):
    assert learnt().sweeps(value, **LOST).flags == ["voc_low"] * over


@both(23, 24)
def test_24_votes_clear_a_flag(value, over):
    assert (learnt().sweeps(40, **LOST).sweeps(value).flags == []) == over


@both(0.12, 0.16)
def test_voc_low_needs_a_fall_of_voc(value, over):
    assert ("voc_low" in learnt().sunny(3, voc=exp(-value), ln_a=-0.3).flags) == over


@both(0.21, 0.29)
def test_voc_low_needs_a_to_fall_with_it(value, over):
    roof = Roof()
    for warm_k in [0, 10, -10] * 4:
        roof.sunny(1, warm_k=warm_k)
    assert ("voc_low" in roof.sunny(3, warm_k=55, ln_a=-value).flags) == over


@both(0.17, 0.21)
def test_without_a_fit_voc_low_needs_a_larger_fall(value, over):
    assert ("voc_low" in learnt().sunny(3, voc=exp(-value), **SMOOTH).flags) == over


@pytest.mark.parametrize("refusal", [{}, SMOOTH])
def test_a_lost_quarter_stays_lost_through_the_coldest_winter(refusal):
    roof, lost = learnt(), {"voc": 0.75, "ln_a": -0.288, "ohm": -RS_OHM / 4, **refusal}
    for warm_k in range(0, -70, -5):
        roof.sunny(2, warm_k=warm_k, **lost)
    assert (roof.changes(), roof["voc_lost_pct"]) == (["+voc_low"], 25)
    assert roof.alerts[0]["voc_lost_pct"] == 25
    assert "rs_high" in roof.unchecked
    assert roof.sunny(3, warm_k=-65).changes() == ["+voc_low", "-voc_low"]


@both(26, 12)
def test_the_recent_level_of_voc_is_that_of_some_sixteen_sweeps(value, over):
    roof = learnt().sweeps(value, warm_k=30).sunny(3, voc=exp(-0.26), **SMOOTH)
    assert ("voc_low" in roof.flags) == over


def test_an_open_substring_is_lost_although_its_kink_has_it_refused():
    roof = learnt().sunny(6, **LOST, **STEPPED)
    assert (roof.changes(), roof["voc_lost_pct"]) == (["+voc_low"], 33)


def test_a_second_lost_substring_adds_to_the_size():
    roof = learnt().sunny(3, **LOST).sunny(3, voc=1 / 3, ln_a=-1.1, ohm=-0.2)
    assert roof["voc_lost_pct"] == pytest.approx(67, abs=1)


@both(68, 82)
def test_a_voc_above_any_weathers_is_not_judged(value, over):
    roof = learnt().sweeps(7, warm_k=-value)
    assert roof["note"] is None
    assert ("relearn" in (roof.sweeps(1, warm_k=-value)["note"] or "")) == over


@both(7, 8)
def test_current_low_takes_eight_days(value, over):
    roof = learnt().sunny(value, **HALF)
    assert roof.flags == ["current_low"] * over
    assert ("current_low" in roof.suspected) != over


@both(23, 24)
def test_current_low_takes_24_sweeps(value, over):
    roof = learnt().sunny(7, 3, **HALF).sweeps(value - 21, **HALF)
    assert roof.flags == ["current_low"] * over


@pytest.mark.parametrize(("share", "flag"), [(0.4, 0), (0.5, 1), (1.5, 1), (1.7, 0)])
def test_an_open_half_about_doubles_rs(share, flag):
    roof = learnt().sunny(9, sun=0.5, ohm=share * RS_OHM)
    assert roof.flags == [("rs_high", "current_low")[flag]]


@pytest.mark.parametrize(
    ("sun", "flags"),
    [(0.28, []), (0.35, ["current_low"]), (0.64, ["current_low"]), (0.72, ["rs_high"])],
)
def test_an_open_half_gives_about_half_the_current(sun, flags):
    reason = "low_light" if sun < 0.5 else None
    assert learnt().sunny(9, sun=sun, ohm=RS_OHM, reason=reason).flags == flags


@both(1, 2)
def test_two_bright_sweeps_show_a_doubled_rs_to_be_a_joints_for_good(value, over):
    roof = learnt().sweeps(value, ohm=RS_OHM).sunny(12, **HALF)
    assert ("current_low" not in roof.flags) == over


@both(0.8, 0.92)
def test_more_sun_clears_current_low_only_if_no_half_could_give_it(value, over):
    roof = learnt().sunny(9, **HALF).sunny(2, sun=value, ohm=RS_OHM)
    assert roof.flags == ["rs_high" if over else "current_low"]


@both(3, 4)
def test_four_whole_sweeps_clear_current_low_and_leave_no_rs_flag(value, over):
    roof = learnt().sunny(9, **HALF)
    assert (roof["current_lost_pct"], roof["power_loss_pct"]) == (50, 0)
    assert (roof.sweeps(value).flags == []) == over
    assert roof.sunny(9).changes() == ["+current_low", "-current_low"]


def test_snow_on_the_lower_half_for_a_week_raises_nothing():
    roof = learnt().sunny(7, **HALF).sunny(9)
    assert roof.changes() == []
    assert max(abs(point["delta_rs_ohm"]) for point in roof.health.history()) < 0.002


@both(30, 110)
def test_the_highest_current_is_that_of_the_season(value, over):
    roof = learnt().sunny(value, 3, sun=0.55).sunny(9, sun=0.55, ohm=RS_OHM)
    assert roof.flags == ["rs_high" if over else "current_low"]


def test_one_cloud_edge_does_not_make_full_sun_look_like_half():
    roof = learnt().sweeps(1, sun=1.6).sunny(9, ohm=RS_OHM)
    assert roof.flags == ["rs_high"]


# Cells, shunt and uneven current


@both(0.11, 0.145)
def test_a_soft_knee_is_cells_degraded(value, over):
    assert learnt().sunny(4, **traded(value)).flags == ["cells_degraded"] * over


@both(0.22, 0.28)
def test_without_a_fit_the_knee_must_be_softer(value, over):
    assert learnt().sunny(4, knee=value, **SMOOTH).flags == ["cells_degraded"] * over


@both(0.065, 0.09)
def test_a_voc_that_has_faded_is_cells_degraded(value, over):
    roof = learnt().sunny(4, warm_k=5, ln_a=-value)
    assert roof.flags == ["cells_degraded"] * over


@both(0.05, 0.07)
def test_cells_degraded_stays_down_to_half_its_threshold(value, over):
    roof = learnt().sunny(4, **traded(0.2)).sunny(4, **traded(value))
    assert roof.flags == ["cells_degraded"] * over


def test_no_repair_or_cleaning_looks_like_degraded_cells():
    assert learnt(ohm=0.3).sunny(6).changes() == []
    assert learnt(ohm=0.025, ln_a=0.15, warm_k=1).sunny(6).changes() == []
    assert learnt(leak=0.04, spr=1.0, **traded(-0.18)).sunny(6).changes() == []


@both(0.006, 0.008)
def test_a_softer_knee_with_less_leak_is_a_washed_module(value, over):
    roof = learnt(leak=0.02).sunny(4, leak=0.02 - value, **traded(0.2))
    assert roof.flags == ["cells_degraded"] * (not over)


@pytest.mark.parametrize(
    ("sun", "knee", "ohm"), [(1, 1.0, 0.062), (0.75, 0.7, 0.086), (0.55, 2.0, 0.42)]
)
@both(0.7, 1.3)
def test_a_slope_that_shunted_cells_could_explain_is_no_resistance(value, over, sun, knee, ohm):
    roof = learnt().sunny(5, sun=sun, knee=knee, ohm=value * ohm, **SMOOTH)
    assert (roof["delta_rs_ohm"] > 0.04 or "current_low" in roof.suspected) == over
    assert over or roof.flags == ["cells_degraded"]


def test_in_winter_too_shunted_cells_are_judged_against_good_sun():
    assert learnt(sun=0.6).sunny(5, sun=0.6, knee=0.7, ohm=0.1, **SMOOTH).flags == [
        "cells_degraded"
    ]


@both(0.15, 0.25)
def test_a_small_rise_of_the_slope_counts_whatever_the_knee(value, over):
    roof = learnt().sunny(1, knee=1.0, ohm=value * LIMIT_OHM, **SMOOTH)
    assert len(roof.days) == 12 + (not over)


@both(0.3, 0.4)
def test_an_rs_far_under_its_baseline_is_noted(value, over):
    note = learnt().sunny(4, ohm=-value * RS_OHM)["note"]
    assert ("repaired" in (note or "")) == over


@both(0.009, 0.012)
def test_rsh_low_needs_one_per_cent_of_the_current(value, over):
    assert learnt().sunny(4, leak=value).flags == ["rsh_low"] * over


@both(0.018, 0.022)
def test_rsh_low_needs_the_shunt_to_fall_to_half(value, over):
    assert learnt(leak=0.016).sunny(4, leak=0.016 + value).flags == ["rsh_low"] * over


@both(0.035, 0.045)
def test_a_leak_that_comes_with_a_sharper_knee_is_no_shunts(value, over):
    assert learnt().sunny(4, leak=0.02, **traded(-value)).flags == ["rsh_low"] * (not over)


@pytest.mark.parametrize("leak", [0, 0.03])
@both(0.09, 0.12)
def test_slight_uneven_current_is_a_persistent_mismatch(value, over, leak):
    roof = learnt().sunny(4, leak=leak, warm_k=2, **traded(-value))
    assert roof.flags == ["persistent_mismatch"] * over


@both(0.09, 0.12)
def test_it_takes_the_place_of_an_earlier_rsh_low(value, over):
    roof = learnt().sunny(4, leak=0.03).sunny(4, leak=0.03, **traded(-value))
    assert roof.flags == ["persistent_mismatch" if over else "rsh_low"]


@both(0.04, 0.06)
def test_it_stays_down_to_half_of_that(value, over):
    roof = learnt().sunny(4, leak=0.03, **traded(-0.2)).sunny(3, leak=0.008, **traded(-value))
    assert roof.flags == ["persistent_mismatch"] * over


@both(1.2, 1.45)
def test_spr_that_crosses_one_must_rise_by_a_quarter(value, over):
    roof = learnt(spr=0.9).sunny(4, spr=0.9 * value)
    assert roof.flags == ["spr_degraded"] * over


@both(0.003, 0.005)
def test_spr_that_rises_because_the_leak_has_fallen_is_no_fault(value, over):
    roof = learnt(leak=0.01).sunny(4, spr=4, leak=0.01 - value)
    assert roof.flags == ["spr_degraded"] * (not over)


@both(0.38, 0.52)
def test_spr_that_has_passed_its_peak_has_not_recovered(value, over):
    roof = learnt().sunny(4, ohm=0.3, spr=4).sunny(4, ohm=value)
    assert ("spr_degraded" in roof.flags) == over


@both(7, 8)
def test_four_fifths_of_a_days_sweeps_make_it_shaded(value, over):
    roof = learnt()
    for _ in range(3):
        roof.sweeps(value, gap_s=1800, **STEPPED).sweeps(2).night()
    assert roof.flags == ["persistent_mismatch"] * over


@both(3, 4)
def test_shade_must_last_three_hours(value, over):
    assert learnt().sunny(3, value, 3600, **STEPPED).flags == ["persistent_mismatch"] * over


@both(14, 15)
def test_shade_on_every_sweep_of_a_short_day_takes_fifteen_days(value, over):
    assert learnt().sunny(value, 1, **STEPPED).flags == ["persistent_mismatch"] * over


@both(1, 2)
def test_two_clear_days_clear_persistent_mismatch(value, over):
    assert (learnt().sunny(3, **STEPPED).sunny(value).flags == []) == over


@pytest.mark.parametrize(
    ("fill", "voc", "isc", "over"),
    [(0.32, 0.8, 0.12, True), (0.38, 0.8, 0.12, 0), (0.32, 0.7, 0.12, 0), (0.32, 0.8, 0.08, 0)],
)
def test_a_straight_line_to_full_voc_is_not_dusk(fill, voc, isc, over):
    points = {"points": (isc * ISC_A, voc * 40, 0.5 * isc * ISC_A, 2 * fill * voc * 40)}
    roof = learnt().sunny(3, reason="low_light", stepped=True, **points)
    assert roof.flags == ["persistent_mismatch"] * over


@both(0.13, 0.17)
def test_such_a_line_must_be_steeper_than_the_shunt(value, over):
    points = value * ISC_A, 36, value * ISC_A / 2, 18
    roof = learnt(leak=0.046).sunny(3, reason="low_light", stepped=True, points=points)
    assert roof.flags == ["persistent_mismatch"] * over


# Time and light


@both(500, 560)
def test_sweeps_under_nine_minutes_apart_do_not_all_count(value, over):
    assert learnt().sweeps(20, gap_s=value, **LOST).flags == ["voc_low"] * over


@both(6, 7)
def test_a_week_without_a_usable_sweep_is_noted(value, over):
    roof = learnt().sunny(value, sun=0.2, reason="low_light")
    assert (roof["note"] or "").endswith(" days.") == over
    assert roof.sweeps(1)["note"] is None


@both(2, 3)
def test_a_baseline_needs_24_sweeps(value, over):
    assert (Roof().sunny(10, value)["state"] == "ok") == over


@both(0.42, 0.32)
def test_a_baseline_from_light_that_proves_to_be_dim_is_learnt_again(value, over):
    roof = Roof(None).sunny(12, sun=value * 0.9 / 0.936)
    assert roof["state"] == "ok"
    assert (roof.sunny(1)["state"] == "learning") == over


@pytest.mark.parametrize(("step", "doubted"), [(45, False), (46, True), (-2, False), (-3, True)])
def test_a_date_far_from_the_last_is_doubted_once(step, doubted):
    calendar = learnt().health.calendar
    time = (calendar.day + step) * 86400
    assert [calendar.day_of(time) == 0 for _ in range(2)] == [doubted, False]


@pytest.mark.parametrize(("temp_c", "believed"), [(-65, 0), (-55, 1), (115, 1), (125, 0)])
def test_a_temperature_is_believed_only_in_a_modules_range(temp_c, believed):
    roof = learnt().feed([(estimate(), (FIRST_DAY + 12) * 86400 + 40000, temp_c)]).night()
    assert roof.days[-1]["temp_c"] == (temp_c if believed else None)


def test_a_high_light_threshold_does_not_discard_the_baseline():
    roof = Roof(None)
    roof.health._config["analysis"]["min_light_share"] = 0.9
    assert roof.sunny(12, sun=0.5).sunny(1)["state"] == "ok"
