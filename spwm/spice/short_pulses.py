"""Pulses so short that the gate does not charge fully, after which a device turns off sooner than usual."""

from dataclasses import dataclass

import numpy as np
from PySpice.Spice.Netlist import Circuit

from spwm.files import SIGNATURE
from spwm.fourier import Floats
from spwm.pattern import Leg
from spwm.spice.device import Device
from spwm.spice.gates import gate_sources
from spwm.spice.stepping import device_options
from spwm.spice.stress import impossible_voltage, running_integral
from spwm.spice.switches import DRIVER_RAMP, add_device_position, add_leg, number
from spwm.spice.transient import Attempts

_LENGTHS = np.array([0.05, 0.1, 0.15, 0.22, 0.3, 0.4, 0.55, 0.75, 1, 1.5, 2.5, 5])  # of the time that turning off takes


@dataclass(frozen=True)
class ShortPulses:
    on_times: Floats
    """How long the upper gate is commanded on."""
    lost_times: Floats
    """By how much less than after the longest of them the leg's pulse outlasts that, judged by its volt-seconds."""


def short_pulses(
    device: Device, vdc: float, current: float, stray: float, turn_off: float, dead_time: float, timeout: float
) -> ShortPulses:
    """One leg makes pulses of growing length, while ``current`` flows out of it."""
    on_times = turn_off * _LENGTHS
    window = 2 * on_times[-1] + 3 * dead_time
    begins = window * (0.13 + np.arange(len(on_times) + 1))
    stop = float(begins[-1])
    rises = begins[:-1] + 0.01 * window
    edges = np.column_stack((rises, rises + dead_time + on_times)).ravel()
    high, low = gate_sources((Leg(0, edges),), 2 * stop, dead_time, 0.0, stop, DRIVER_RAMP)

    circuit = Circuit(f"Short pulses of a device, {SIGNATURE}")
    add_device_position(circuit, device)
    circuit.V("link", "dc", 0, number(vdc))
    add_leg(circuit, "a", high.pwl(), low.pwl(), stray)
    circuit.I("load", "a", 0, f"PWL(0 0 {number(0.071 * window)} {number(current)})")

    def deck(options: str) -> str:
        step = number(window / 83.3)
        return f"{circuit}.options {options}\n.tran {step} {number(stop)} 0 {step}\n.end\n"

    run, _, _ = Attempts(timeout).run(
        deck, device_options(device, 1), ["a"], stop, lambda run: impossible_voltage(run["a"], vdc, 0, bool(stray))
    )
    time, leg = run["time"], run["a"]
    height = np.interp(edges[-1] - 0.1 * on_times[-1], time, leg) - leg[-1]
    widths = np.diff(np.interp(begins, time, running_integral(time, leg - leg[-1]))) / height
    return ShortPulses(on_times, (widths - on_times)[-1] - (widths - on_times))
