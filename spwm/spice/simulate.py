"""One period of the bridge in its periodic state, proven from the simulated values alone."""

from dataclasses import dataclass, fields
from functools import cached_property, partial

import numpy as np

from spwm import limits
from spwm.errors import SimulationError
from spwm.fourier import Floats
from spwm.shooting import settle
from spwm.spice.bridge import Bridge, State
from spwm.spice.gates import RESOLUTION
from spwm.spice.stress import impossible_voltage
from spwm.spice.transient import Attempts, Vectors
from spwm.waveform import Sampled

_MOST_RUNS = 16


@dataclass(frozen=True)
class Simulation:
    """A finished, periodic run. ``vectors`` are in the deck's time."""

    bridge: Bridge
    vectors: Vectors
    deck: str
    options: str

    @cached_property
    def states(self) -> State:
        return self.bridge.states(self.vectors)

    def state(self, sample: int) -> State:
        return State(*(getattr(self.states, field.name)[:, sample] for field in fields(State)))

    def waveform(self, values: Floats) -> Sampled:
        """One of the run's signals, in the pattern's time."""
        time, period, offset = self.vectors["time"], self.bridge.case.period, self.bridge.offset
        if not offset:
            return Sampled(time, values)
        cut = int(np.searchsorted(time, period - offset))
        seam = [np.interp(period - offset, time, values)]
        times = np.concatenate(([0.0], time[cut:] - (period - offset), time[:cut] + offset, [period]))
        return Sampled(np.minimum(np.maximum.accumulate(times), period), np.r_[seam, values[cut:], values[:cut], seam])

    @cached_property
    def currents(self) -> list[Sampled]:
        """The load current of each phase."""
        return [self.waveform(row) for row in self.states.load_current]

    @property
    def mismatch(self) -> float:
        """By how many amperes the load current fails to close."""
        current = self.states.load_current
        return float(np.abs(current[:, -1] - current[:, 0]).max()) if self.bridge.case.L else 0.0


def simulate(bridge: Bridge, guess: State, closure: float, attempts: Attempts) -> Simulation:
    """Run from ``guess``, and correct the start until each inductor's current closes to ``closure`` amperes."""
    case = bridge.case
    if case.period / bridge.stepping.max_step > limits.SIMULATION_POINTS:
        raise SimulationError(f"the case needs more than {limits.SIMULATION_POINTS:,} time points")
    units = {"load_current": closure} if case.L else {}
    if case.filter_l and case.filter_c:
        units |= {"bridge_current": closure, "capacitor_voltage": closure * (case.filter_l / case.filter_c) ** 0.5}
    free = min(case.phases, 2)  # the third phase is what the star point leaves

    def packed(state: State) -> Floats:
        return np.array([value / unit for name, unit in units.items() for value in getattr(state, name)[:free]])

    def period(values: Floats) -> tuple[Floats, Simulation]:
        rows = {name: row * units[name] for name, row in zip(units, values.reshape(-1, free), strict=True)}
        rows = {name: np.append(row, -row.sum())[: case.phases] for name, row in rows.items()}
        start = State(*(rows.get(field.name, getattr(guess, field.name)) for field in fields(State)))
        run = _one_period(bridge, start, attempts)
        return packed(run.state(-1)) - packed(run.state(0)), run

    run, mismatch = settle(period, packed(guess), _MOST_RUNS)
    if mismatch > 1:
        raise SimulationError(
            f"the simulation did not become periodic in {_MOST_RUNS} runs: it closes to {mismatch * closure:.3g} A, "
            f"and {closure:.3g} A is needed",
            run.deck,
        )
    return run


def _one_period(bridge: Bridge, start: State, attempts: Attempts) -> Simulation:
    vectors, deck, options = attempts.run(
        lambda options: bridge.deck(start, options),
        bridge.stepping.options,
        bridge.vectors,
        bridge.duration,
        partial(_objection, bridge),
    )
    time = vectors["time"]
    if time[0] > 0:
        # With uic, ngspice leaves time 0 out. Its first steps are tiny, so a line through them finds the values there.
        share = time[0] / (time[1] - time[0])
        vectors = {name: np.concatenate(([v[0] - share * (v[1] - v[0])], v)) for name, v in vectors.items()}
    vectors["time"][[0, -1]] = 0, bridge.duration
    return Simulation(bridge, vectors, deck, options)


def _objection(bridge: Bridge, vectors: Vectors) -> str | None:
    """Why a run that finished is still no result."""
    case = bridge.case
    for leg in bridge.legs:
        drop = 0.0 if bridge.device else case.vf + case.ron * float(np.abs(vectors[f"vhi{leg}#branch"]).max())
        if reason := impossible_voltage(vectors[leg], case.vdc, drop, bool(bridge.stray_inductance)):
            return reason
    time, corners = np.r_[0, vectors["time"], bridge.duration], np.concatenate([gate.times for gate in bridge.gates])
    near = RESOLUTION * bridge.duration
    missed = corners[time[np.searchsorted(time, corners - near)] > corners + near]
    return f"ngspice stepped over the corner of a gate's command at {missed.min():.9g} s" if len(missed) else None
