"""The paper's method: the displacement factors that minimise E2."""

import numpy as np
from scipy.optimize import minimize

from spwm.case import Case
from spwm.fourier import Floats
from spwm.model.objective import Objective
from spwm.modulation.cells import Cells
from spwm.pattern import Pattern


def optimal(case: Case) -> Pattern:
    cells, objective, count = Cells(case), Objective(case, case.objective), case.pulses // 2
    centre = np.full(count, 0.5)
    if not count:
        return cells.pattern(cells.mirrored(centre))
    scale = objective(cells.times(cells.mirrored(centre)), cells.jumps)[0]

    def cost(free: Floats) -> tuple[float, Floats]:
        value, by_time = objective(cells.times(cells.mirrored(free)), cells.jumps)
        slopes = cells.by_alpha(by_time)
        return value / scale, (slopes - slopes[::-1])[:count] / scale

    starts = [centre, np.ones(count), *np.random.default_rng(0).random((6, count))]
    options = {"ftol": 1e-15, "gtol": 1e-10}
    runs = [minimize(cost, x, jac=True, method="L-BFGS-B", bounds=[(0, 1)] * count, options=options) for x in starts]
    return cells.pattern(cells.mirrored(min(runs, key=lambda run: run.fun).x))
