"""How far a case is from the paper's ideal, and why, in plain words."""

import math
from dataclasses import dataclass

from spwm.report.case_text import CAUSES, band, capital, number, percent
from spwm.result import Result

# Compensation is there to cancel these, so with it a sentence names only what is left of them together.
_TIMING = ("dead_time", "compensation", "switching_delay", "output_capacitance")
_WORTH_NAMING = 0.2  # of the leading cause


@dataclass(frozen=True)
class Gap:
    """One way in which the current departs from the ideal. ``size`` is relative, in percent, and only ranks gaps."""

    size: float
    phrase: str

    @property
    def sentence(self) -> str:
        return f"{capital(self.phrase)}."


def gaps(result: Result) -> dict[str, Gap]:
    """The gaps in the fundamental and in THD: of the simulation or, where there is none, of the model."""
    ideal, real = result.ideal, result.simulation or result.model
    if ideal is None or real is None or real == ideal:
        return {}
    shares = list(result.budget or ())

    growth = percent(real.fundamental_a - ideal.fundamental_a, ideal.fundamental_a)
    lead = math.remainder(real.phase_deg - ideal.phase_deg, 360)
    # A cause counts for as much as it moves the phasor along the whole gap.
    along = {
        share.cause: growth * percent(share.fundamental_a, ideal.fundamental_a)
        + 1e4 * math.radians(lead) * math.radians(share.phase_deg)
        for share in shares
    }
    fundamental = Gap(
        percent(abs(real.phasor - ideal.phasor), ideal.fundamental_a),
        f"the fundamental is {number(abs(growth), 2)} % {'larger' if growth > 0 else 'smaller'} "
        f"and {number(abs(lead), 2)}° {'earlier' if lead > 0 else 'later'} than the ideal{_because(along)}",
    )

    rise = real.thd_percent - ideal.thd_percent
    thd = Gap(
        # A band may hold next to no harmonics, and a rise from nothing should not outrank everything.
        percent(abs(rise), max(ideal.thd_percent, 1.0)),
        f"the THD ({band(result.inputs)}) is {number(real.thd_percent)} %, {number(abs(rise), 2)} points "
        f"{'above' if rise > 0 else 'below'} the ideal's {number(ideal.thd_percent)} %"
        + _because({share.cause: share.thd_points * rise for share in shares}),
    )
    return {name: gap for name, gap in (("fundamental", fundamental), ("thd", thd)) if math.isfinite(gap.size)}


def _because(weights: dict[str, float]) -> str:
    """The leading causes, from how much each adds in the gap's own direction."""
    names = CAUSES | {"unexplained": "something that the model does not explain"}
    if "compensation" in weights:
        timing = sum(weights.get(cause, 0.0) for cause in _TIMING)
        weights = {cause: weight for cause, weight in weights.items() if cause not in _TIMING} | {"timing": timing}
        names["timing"] = "the timing error that compensation leaves"
    ranked = sorted(((weight, names.get(cause, cause)) for cause, weight in weights.items()), reverse=True)
    if not ranked or not ranked[0][0] > 0:
        return ""
    (most, leading), others = ranked[0], ranked[1:]
    text = f", mainly because of {leading}"
    if others and others[0][0] > _WORTH_NAMING * most:
        text += f" and then {others[0][1]}"
    if others and others[-1][0] < -_WORTH_NAMING * most:
        text += f", partly offset by {others[-1][1]}"
    return text
