"""Estimates in; a baseline, a trend, flags and their alerts out."""

from array import array
from math import log, sqrt

# In this order each module finds what it imports already loaded, which keeps the stack shallow.
# isort: off
from ivtracer.compat import const
from ivtracer.health.storable import Storable
from ivtracer.health import trend
from ivtracer.health.baseline import (
    A_OVER_VOC,
    VOC_SHARE_PER_K,
    Baseline,
    antilog,
    conditions,
    split,
)
from ivtracer.health.days import DAY_S, Calendar, Lately, Shade, Today
from ivtracer.health.rating import Rating
from ivtracer.health.reading import against
from ivtracer.health.signs import FLAGS, Bouts, Halves, Substrings, Votes, ln_voc
from ivtracer.health import daily, judge, words
# isort: on

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ivtracer.analysis.estimate import Estimate
    from ivtracer.analysis.types import Prior
    from ivtracer.config.types import Config
    from ivtracer.health.types import Messages, Point, Record, Summary

__all__ = ["FLAGS", "Health"]

_VERSION = const(2)
# The analysis judges the light by a rougher Isc, up to 0.2% higher on the measured recordings.
# With this much room, a sweep that it passed by the same threshold passes here too.
_ISC_LEEWAY = const(0.98)
# Sweeps this far under the light threshold are no baseline for those that pass it.
_TOO_DIM = const(0.7)
_USUAL_LIGHT_SHARE = const(0.5)
# Crossing SPR = 1 counts from a rise of a quarter: weather could do it from nearer.
_LEAST_LN_SPR = const(0.22)
# A shunt has collapsed when it is down to half: the leak has risen by its own level.
_LEAK_TIMES = const(1.0)


class Health(Storable):
    """One module's health, from its sweeps in order of time.

    `config` is the whole validated configuration. Health touches no clock and no file.
    """

    # `raised` has a bit for each of FLAGS. `alien_sweeps` in a row had a Voc that is not the whole
    # module's. `table` has the latest rises of Rs and `rs_rise` their median, in the baseline's
    # unit. `bright_a` is the highest Isc of recent weeks.
    INTS = ("raised", "alien_sweeps", "undated_sweeps")
    FLOATS = ("rs_rise", "bright_a")
    raised: int
    alien_sweeps: int
    undated_sweeps: int
    rs_rise: float
    bright_a: float
    _summary: "Summary | None"

    def __init__(self, config: "Config") -> None:
        self._config = config
        self.settings = config["health"]
        self.interval_s = int(config["schedule"]["interval_s"])
        self.calendar = Calendar()
        self.shade = Shade()
        self.rating = Rating()
        self.raised = 0
        self.forget()

    @property
    def learnt(self) -> bool:
        """Whether the baseline is complete."""
        return bool(self.baseline.learnt)

    @property
    def isc_stc_a(self) -> float | None:
        """Isc at STC in amperes: as configured, else as inferred so far, else None."""
        return self._config["module"]["isc_stc_a"] or round(self.rating.isc_stc_a(), 4) or None

    def update(
        self,
        estimate: "Estimate",
        time: float | None,
        temp_c: float | None,
        irradiance_w_m2: float | None = None,
    ) -> "Messages":
        """Take any sweep's estimate, accepted or not.

        `time` is in Unix seconds, `temp_c` is the module's temperature in °C, and
        `irradiance_w_m2` is in its plane. Each may be None. Returns the `alert` and `day` messages
        that the sweep causes, as pairs of type and fields. A sweep under the light threshold is
        taken as `low_light`, whatever the analysis made of it. The estimate is not changed.
        """
        messages: Messages = []
        least_isc_a = self._config["analysis"]["min_light_share"] * (self.isc_stc_a or 0)
        if 0 < (estimate.curve["isc_a"] or 0) < _ISC_LEEWAY * least_isc_a:
            # An analysis that was given no rating and no prior lets dusk through.
            dim = type(estimate)(0)
            dim.reason, dim.curve = "low_light", estimate.curve
            dim.end_slope_ohm = estimate.end_slope_ohm
            dim.end_slope_per_v = estimate.end_slope_per_v
            estimate = dim
        self._rate(estimate, irradiance_w_m2, messages)
        calendar = self.calendar
        day = calendar.day_of(time)
        if day and day != calendar.day:
            if calendar.day:
                daily.close(self, messages)
            calendar.day = day
        judge.take(self, estimate, day, int(time) if time and day else 0, temp_c, messages)
        self._summary = None
        return messages

    def summary(self) -> "Summary":
        """A result's `health`, in ohms and per cent. docs/messages.md explains each key."""
        if self._summary is None:
            self._summary = words.summary(self)
        return self._summary

    def history(self) -> "list[Point]":
        """The trend, oldest first, in at most 100 points.

        `delta_rs_ohm` is the mean rise of Rs on `days` measured days around the Unix `time`.
        """
        return [
            {"time": day * DAY_S, "days": days, "delta_rs_ohm": self.ohm(rise)}
            for day, days, rise in trend.points(self.years, self.baseline.rs.per_k)
        ]

    def prior(self) -> "Prior":
        """What the next analysis should know: Isc at STC, and the baseline's a, Voc and Isc."""
        base = self.baseline
        known: Prior = {"isc_stc_a": self.isc_stc_a}
        if base.learnt and not base.basis.by_slope:
            voc_share = 1 + A_OVER_VOC * base.light - VOC_SHARE_PER_K * base.heat_k
            known["a_v"], known["voc_v"] = antilog(base.ln_a.level), base.voc_v * voc_share
            known["isc_a"] = base.isc_a * antilog(base.light)
        return known

    def relearn(self) -> "Messages":
        """Forget the module. Returns alerts for the flags that rested on its baseline."""
        messages: Messages = []
        self.rating = Rating()
        self._start_again(messages)
        return messages

    def state(self) -> "Record":
        """All that was learnt, as plain data that JSON carries exactly."""
        return {"version": _VERSION, "parts": [part.dump() for part in self.parts()]}

    def load(self, state: object, light: object = None) -> None:
        """Go on from a `state()` of this or an earlier version.

        `light` is the list that release 0.1.0 stored beside it. Raises ValueError, and changes
        nothing, if either is unsound.
        """
        # Needed only at boot and by `restore`, so a board does not hold it for every sweep.
        from ivtracer.health.restore import checked

        self.resume(checked(Health(self._config), state, light))

    def resume(self, state: "Record") -> None:
        """As `load`, but unchecked: only for what this version's `state()` has just given."""
        for part, numbers in zip(self.parts(), state["parts"]):
            part.fill(numbers)
        self._summary = None

    # The rest is for the modules of this package.

    def is_up(self, flag: str) -> bool:
        return bool(self.raised >> FLAGS.index(flag) & 1)

    def set_flag(self, flag: str, raised: bool, messages: "Messages") -> None:
        if raised != self.is_up(flag):
            self.raised ^= 1 << FLAGS.index(flag)
            self._summary = None
            messages.append(("alert", words.alert(self, flag, raised)))

    def forget(self) -> None:
        raised = self.raised
        super().__init__()
        self.raised = raised
        self.baseline = Baseline()
        self.today = Today()
        self.years = trend.Years()
        self.lately = Lately()
        self.votes = Votes()
        self.substrings = Substrings()
        self.halves = Halves()
        self.bouts = Bouts()
        self._summary = None

    def read_window(self) -> None:
        """Begin to judge, from the sweeps that the baseline holds."""
        base = self.baseline
        rises = [against(base, row, self.years.fade_k).resistance for row in split(base.table)]
        self.table, self.rs_rise = array("f", rises), trend.median(rises)
        self.substrings.whole = ln_voc(conditions(base.table)[1])

    def ohm(self, rise: float) -> float:
        return round(rise * self.baseline.unit_ohm, 6)

    def loss_pct(self, rise: float) -> float:
        """First order in the drop of Vmp, then levelling off as the maximum power point moves."""
        drop = max(rise, 0) * self._drop_per_rise()
        return 100 - 100 / (1 + drop + drop * drop)

    def rise_costing(self, loss_pct: float) -> float:
        return (sqrt(1 + 4 * loss_pct / (100 - loss_pct)) - 1) / 2 / self._drop_per_rise()

    def rs_limit(self) -> float:
        return self.rise_costing(self.settings["rs_high_loss_pct"])

    def spr_limit(self) -> float:
        level, limit = self.baseline.spr.level, log(1 + self.settings["spr_rise_pct"] / 100)
        return min(limit, max(-level, _LEAST_LN_SPR)) if level < 0 else limit

    def leak_limit(self) -> float:
        return max(self.settings["rsh_low_loss_pct"] / 100, _LEAK_TIMES * self.baseline.leak.level)

    def _drop_per_rise(self) -> float:
        """The share of Vmp that a unit of added Rs takes in full sun."""
        base = self.baseline
        return base.unit_ohm * base.imp_share_per_v * (self.isc_stc_a or self.bright_a)

    def _rate(
        self, estimate: "Estimate", irradiance_w_m2: float | None, messages: "Messages"
    ) -> None:
        """Infer Isc at STC, and learn again if that shows the baseline's light to have been dim."""
        base, rating, isc_a = self.baseline, self.rating, estimate.curve["isc_a"] or 0
        clean = estimate.reason is None or estimate.smooth
        if irradiance_w_m2 and isc_a > 0 and (clean or estimate.reason == "low_light"):
            rating.add_reading(isc_a, irradiance_w_m2)
        if not (clean and isc_a > 0):
            return
        rating.add(isc_a)
        share = min(self._config["analysis"]["min_light_share"], _USUAL_LIGHT_SHARE)
        dimmest_a = base.isc_a * antilog(base.light) if base.learnt else rating.dimmest_a
        inferred = not self._config["module"]["isc_stc_a"]
        if inferred and dimmest_a < _TOO_DIM * share * rating.isc_stc_a():
            rating.dimmest_a = isc_a
            self._start_again(messages)

    def _start_again(self, messages: "Messages") -> None:
        flags = [flag for flag in FLAGS if flag != "persistent_mismatch" and self.is_up(flag)]
        self.forget()
        for flag in flags:
            self.raised ^= 1 << FLAGS.index(flag)
        for flag in flags:
            messages.append(("alert", words.alert(self, flag, False)))

    def parts(self) -> "tuple[Storable, ...]":
        """In the stored order. New ones go at the end."""
        base = self.baseline
        first = self, self.calendar, self.shade, self.today, self.years, base, base.days
        added = self.rating, base.basis, self.lately, self.votes
        return first + base.quantities + added + (self.substrings, self.halves, self.bouts)
