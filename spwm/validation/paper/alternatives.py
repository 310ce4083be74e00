"""Other readings that might give table V's optimal column. All use the closed form, at the fitted R unless they say."""

from collections.abc import Sequence

import numpy as np

from spwm.case import Case
from spwm.fourier import Floats
from spwm.model.closed_form import closed_form
from spwm.model.objective import Objective
from spwm.modulation import modulate
from spwm.modulation.alpha_descent import Region, descend
from spwm.modulation.cells import Cells
from spwm.validation.paper.printed import printed
from spwm.validation.paper.readings import Readings, exact, fit_ohms, thd, with_resistance
from spwm.validation.paper.values import Alternative

_WIDEST_BAND = 2000


def alternatives(readings: Readings) -> tuple[Alternative, ...]:
    rows = printed().table("V")
    target = np.array([row.optimal for row in rows])
    cases = [readings.case("fitted", "V", row) for row in rows]
    inferred = [readings.case("inferred", "V", row) for row in rows]
    table_one = next(row for row in printed().alphas if row.phases == 3)

    def changed(**changes: object) -> list[float]:
        return [exact(case.replace(**changes)).thd_percent for case in cases]

    band, cut_short = _best_band(cases, target)
    ohms = fit_ohms(rows, "optimal")
    refitted = [with_resistance(row, ohms * row.m) for row in rows]
    spoilt = max(
        abs(exact(case.replace(method="centered")).thd_percent - row.conventional)
        for case, row in zip(refitted, rows, strict=True)
    )
    columns: dict[str, Sequence[float | None]] = {
        "the method as described": changed(),
        "THD over the wanted fundamental": [thd("inferred", case, exact(case)) for case in inferred],
        "least THD in place of least E2": changed(objective="thd"),
        "no quarter-wave symmetry": changed(symmetry="half"),
        "table I's α, as printed": [
            exact(case.replace(alphas=table_one.alphas)).thd_percent if case.pulses == table_one.pulses else None
            for case in cases
        ],
        "m = 1 for this column": changed(m=1),
        f"harmonics cut off where that fits best (order {band})": cut_short,
        "the odd cells' rising edge as printed, with l − ½": [_regrouped(case, odd=0.5, even=1) for case in cases],
        "the ab pulse first in every cell": [_regrouped(case, odd=0, even=0) for case in cases],
        "the ab and ca pulses each with an α of its own": [
            _regrouped(case, odd=0, even=1, mirrored=False) for case in cases
        ],
        f"R = {refitted[0].R:.4f} Ω, fitted to this column (the conventional one then misses by {spoilt:.1f})": [
            exact(case).thd_percent for case in refitted
        ],
    }
    return tuple(
        Alternative(
            name=name,
            thd_optimal=tuple(column),
            miss=max(abs(ours - theirs) for ours, theirs in zip(column, target, strict=True) if ours is not None),
        )
        for name, column in columns.items()
    )


def _best_band(cases: list[Case], target: Floats) -> tuple[int, list[float]]:
    """The highest order counted that brings the optimum's THD closest to ``target``, and those THD."""
    sizes = np.abs([closed_form(case, modulate(case)).phasors(_WIDEST_BAND) for case in cases])
    by_band = 100 * np.sqrt(np.cumsum(sizes[:, 2:] ** 2, axis=1)) / sizes[:, 1:2]
    best = int(np.abs(by_band - target[:, None]).max(axis=0).argmin())
    return best + 2, by_band[:, best].tolist()


def _regrouped(case: Case, odd: float, even: float, mirrored: bool = True) -> float:
    """The least THD when v_ab is built as the paper builds it, from the pulses of its first sixth alone.

    The last sixth of the half period mirrors the first, and the middle one is their sum. The ab pulse is put off by
    ``odd`` cells in an odd cell, and by ``even`` times the ca pulse in an even one. Pulses may overlap, which no
    bridge could follow. v_ab has no triplen harmonics, so through R and L it gives the phase current's THD.
    """
    cells, h, sixth = Cells(case), case.cell, case.period / 6
    index = np.arange(case.pulses)
    width = case.m * h * np.sin(case.omega * h * (index + 0.5))
    earliest = index * h + np.where(index % 2 == 0, odd * h, even * (cells.active - width))
    steps = np.repeat((case.vdc, -case.vdc), case.pulses)
    jumps, objective = np.concatenate((steps, steps, -steps, -steps)), Objective(case, "thd")
    count = case.pulses // 2 if mirrored else case.pulses

    def squared(x: Floats) -> tuple[float, Floats]:
        rising = earliest + (cells.mirrored(x) if mirrored else x) * cells.zero
        first = np.concatenate((rising, rising + width))
        value, by_time = objective(np.concatenate((first, first + sixth, 2 * sixth - first, 3 * sixth - first)), jumps)
        slopes = np.repeat((1, -1), 4) @ by_time.reshape(8, -1) * cells.zero
        return value, (slopes - slopes[::-1])[:count] if mirrored else slopes

    cube = Region(np.zeros(count), np.ones(count))
    starts = [np.full(count, 0.5), *np.random.default_rng(0).random((3, count))]
    return 100 * min(squared(descend(squared, x, cube, np.ones(count), 300).x)[0] for x in starts) ** 0.5
