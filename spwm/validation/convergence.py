"""Running the simulation from the model's state, and refining its step until its own error is small and known."""

from dataclasses import dataclass, fields, replace

import numpy as np

from spwm.errors import SimulationError
from spwm.model.network import Network
from spwm.result import Check, Numerics
from spwm.spice.bridge import Bridge, State
from spwm.spice.gates import quiet_time
from spwm.spice.simulate import Closure, Simulation, simulate
from spwm.spice.stepping import choose_stepping
from spwm.spice.transient import Attempts
from spwm.validation.comparison import THD_FLOOR, Gap, agreement, percent, worst
from spwm.validation.power import shoot_through
from spwm.validation.preparation import Setup

_SMALL = 0.3  # a change on refining below this share of each limit leaves an error of about a tenth of the limit
_MOST_HALVINGS = 6
_MOST_HALVINGS_WITH_A_DEVICE = 3
_MOST_POINTS_TO_REFINE = 4_000_000
_LONGEST_MEMORY = 100  # periods


@dataclass(frozen=True)
class Converged:
    """The finest run. ``changes`` has, for each phase, how far the run before it was; it is empty if there was none."""

    simulation: Simulation
    changes: list[Gap]
    attempts: Attempts

    def errors(self, tolerance: float) -> tuple[Check, ...]:
        """The run's own error, in the terms of the verdict."""
        return worst(check for gap in self.changes for check in agreement(gap, tolerance))

    def numerics(self) -> Numerics:
        run = self.simulation
        return Numerics(
            max_step_s=run.bridge.stepping.max_step,
            points=len(run.vectors["time"]),
            runs=self.attempts.runs,
            options=run.options,
            retries=tuple(self.attempts.retries),
            periodic_error_percent=percent(run.mismatch, run.currents[0].rms),
            thd_error_points=max((gap.thd_points for gap in self.changes), default=None),
            fundamental_error_percent=max((gap.fundamental_percent for gap in self.changes), default=None),
            waveform_error_percent=max((gap.waveform_percent for gap in self.changes), default=None),
        )


def bridge_of(setup: Setup, level: int) -> Bridge:
    stepping = choose_stepping(setup.case, setup.device, setup.pattern.edge_count, level, setup.perfect.peak_current)
    return Bridge(setup.case, setup.pattern, setup.device, stepping)


def model_state(setup: Setup, t: float) -> State:
    """Where the model says that the load is at time ``t``. To the simulation this is only a first guess."""
    phases, at = range(setup.case.phases), np.array([t])
    rows = {f.name: np.array([setup.expected.signal(f.name, k)(at)[0] for k in phases]) for f in fields(State)}
    return State(**rows) if setup.case.has_filter else replace(State(**rows), capacitor_voltage=np.zeros(len(phases)))


def converge(setup: Setup, tolerance: float, refine: bool) -> Converged:
    case, device = setup.case, setup.device
    settling = 4 * setup.characteristics.safe_dead_time if setup.characteristics else 1e-3 * case.cell
    offset = quiet_time(setup.pattern.commanded, case.period, case.dead_time or 0.0, settling)
    attempts, closure = Attempts(case.timeout), _closure(setup, tolerance)

    def run(level: int, start: State) -> Simulation:
        return simulate(replace(bridge_of(setup, level), offset=offset), start, closure, attempts)

    result = Converged(run(0, model_state(setup, offset)), [], attempts)
    halvings = _MOST_HALVINGS_WITH_A_DEVICE if device else _MOST_HALVINGS
    for level in range(1, halvings + 1):
        coarse = result.simulation
        if not refine and coarse.openness <= 1:
            break
        # A start that closed at once is kept: the coarse run's end would bring its own error into the finer one.
        fine = run(level, coarse.state(0 if attempts.runs == level else -1))
        changes = [Gap.between(*pair, case.max_harmonic) for pair in zip(fine.currents, coarse.currents, strict=True)]
        result = Converged(fine, changes, attempts)
        # ngspice's choice of steps makes a period's end a little erratic, so one that will not close needs finer ones.
        small = fine.openness <= 1 and all(error.value <= _SMALL * error.limit for error in result.errors(tolerance))
        small = small and (not device or _device_converged(setup, coarse, result))
        if small or len(fine.vectors["time"]) > _MOST_POINTS_TO_REFINE:
            break
    if (last := result.simulation).openness > 1:
        raise SimulationError(
            f"the simulation did not become periodic in {attempts.runs} runs: its load current closes to "
            f"{last.mismatch:.3g} A, and its state is {last.openness:.3g} times as far off as the tolerance allows",
            last.deck,
        )
    return result


def _device_converged(setup: Setup, coarse: Simulation, fine: Converged) -> bool:
    # The check on a device's own effect widens with the numerical error, so that must not decide it.
    effect = percent(abs(setup.model().fundamental - setup.ideal().fundamental), abs(setup.model().fundamental))
    if max(gap.fundamental_percent for gap in fine.changes) > max(0.05 * effect, 0.01):
        return False
    # A coarse step across an edge can inflate the charge through a leg. Real shoot-through stays when it is refined.
    before, now = (
        shoot_through(run, setup.characteristics, setup.perfect.peak_current) for run in (coarse, fine.simulation)
    )
    return now.passed or abs(now.value - before.value) < 0.2 * (now.value - now.limit)


def _closure(setup: Setup, tolerance: float) -> Closure:
    """How well a period must close for a wrong start to stay well below each limit.

    A mismatch in one of the load's natural modes means a transient: a large one where the load forgets slowly.
    Its rms counts against the waveform's limit, and what is not DC in it against the limit on THD.
    """
    case, current, network = setup.case, setup.model(), Network(setup.case)
    for_waveform = 0.25 * min(tolerance, 0.2) / 100 * current.rms
    thd_points = max(current.thd_percent(case.max_harmonic) * tolerance / 100, THD_FLOOR)
    for_thd = 0.14 * thd_points / 100 * abs(current.fundamental)

    exponents = network.rates * case.period
    decay = np.maximum(-2 * exponents.real, 1e-9)
    square = -np.expm1(-decay) / decay  # the transient's mean square, for a start that is off by 1
    varying = np.sqrt(np.maximum(square / np.abs(network.closing) ** 2 - 1 / np.abs(exponents) ** 2, 0))
    varying[np.abs(exponents) < 0.1] = 12**-0.5  # a sawtooth
    whole = np.maximum(np.sqrt(square) / np.maximum(np.abs(network.closing), 1 / _LONGEST_MEMORY), 0.25)
    states: tuple[str, ...] = ("load_current",) if case.L else ()
    if case.has_filter:
        states = ("bridge_current", "capacitor_voltage", "load_current")[: network.size]
    # In units of the bridge's current, by stored energy. THD sees only the part of each mode that reaches the load.
    units = np.sqrt(network.storage / network.storage[0])
    shapes = network.shapes / np.linalg.norm(units * network.shapes.T, axis=1)
    in_load = np.abs(network.outputs["load_current"][:-1] @ shapes)
    in_any = np.maximum(in_load, np.abs(shapes[0]) * current.rms / setup.expected.signal("bridge_current").rms)
    weights = units[:, None] * network.modal(np.maximum(whole * in_any / for_waveform, varying * in_load / for_thd))
    return Closure(states, weights, network.leap(_LONGEST_MEMORY))
