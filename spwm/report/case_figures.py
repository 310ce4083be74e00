"""A case's figures. They have fixed margins, few ticks and thinned traces, because a study draws many of them."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from spwm.fourier import Floats
from spwm.report.case_text import CAUSES, band, capital, number, percent
from spwm.report.style import DIFFERENCE, IDEAL, MODEL, PALETTE, SIMULATION, WIDTH, literal, new_figure
from spwm.result import Budget, Result
from spwm.units import format_quantity
from spwm.waveform import Figures

_LEFT, _RIGHT = 0.8, WIDTH - 0.15  # inches, like every position here
_WAVEFORMS, _SPECTRUM = 4.7, 2.4  # heights
_COLUMNS = 900  # of pixels, which a thinned trace must still fill
_LINES = {"ideal": (IDEAL, 0.8), "model": (MODEL, 2.0), "simulation": (SIMULATION, 0.8)}


def overview(result: Result) -> Figure:
    """The bridge voltage, the currents with their difference and a zoom, and the current's spectrum."""
    figure = new_figure(_WAVEFORMS + _SPECTRUM + 0.35, layout=False)
    title = result.name if result.verdict is None else f"{result.name}: {result.verdict}"
    figure.suptitle(literal(title), y=0.99, fontweight="bold")
    if result.traces.waveforms:
        _draw_waveforms(figure, result, _SPECTRUM)
    else:
        figure.text(0.5, 0.6, literal(result.message or "This result holds no waveforms."), ha="center", wrap=True)
    if result.traces.harmonics:
        _draw_current_spectrum(figure, result)
    return figure


def waveform_figure(result: Result) -> Figure:
    figure = new_figure(_WAVEFORMS, layout=False)
    _draw_waveforms(figure, result, 0)
    return figure


def spectrum_figure(result: Result) -> Figure:
    figure = new_figure(_SPECTRUM, layout=False)
    _draw_current_spectrum(figure, result)
    return figure


def pattern_figure(result: Result) -> Figure:
    """The commanded voltage's spectrum and the α, or whichever of them the result has."""
    figure = new_figure(2.1, layout=False)
    alphas, harmonics = result.pattern and result.pattern.alphas, result.traces.harmonics
    if harmonics:
        axes = _panel(figure, _LEFT, 6.3 if alphas else _RIGHT, 0.5, 2.0, "Voltage (V peak)")
        floor = _spectrum_scales(axes, result, float(harmonics["voltage_v"].max()), 3)
        _stems(axes, *_strongest(axes, harmonics["order"], harmonics["voltage_v"], floor), floor, MODEL)
    if alphas:
        axes = _panel(figure, 7.1 if harmonics else _LEFT, _RIGHT, 0.5, 2.0, "α (0 early, 1 late)")
        cells, values = thinned(np.arange(1.0, len(alphas) + 1), np.array(alphas))
        axes.axhline(0.5, color=IDEAL, linewidth=1, linestyle="--")
        axes.plot(cells, values, color=MODEL, linewidth=0.8, marker="o" if len(alphas) <= 60 else "", markersize=4)
        axes.set(xlabel="Cell (number)", xlim=(0.5, len(alphas) + 0.5), ylim=(-0.07, 1.07), yticks=(0, 0.5, 1))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return figure


def budget_figure(result: Result, budget: Budget, ideal: Figures) -> Figure:
    """Waterfalls from the ideal to the result, for THD and for the fundamental."""
    height = 0.62 + 0.21 * (len(budget) + 1)
    figure = new_figure(height, layout=False)
    thd = _panel(figure, 1.6, 5.85, 0.52, height - 0.08)
    fundamental = _panel(figure, 6.1, _RIGHT, 0.52, height - 0.08)
    _waterfall(thd, budget, [share.thd_points for share in budget])
    _waterfall(fundamental, budget, [percent(share.fundamental_a, ideal.fundamental_a) for share in budget])
    thd.set_xlabel(f"Change of THD (points, {band(result.inputs)})")
    fundamental.set_xlabel("Change of the fundamental (%)")
    labels = [*(capital(CAUSES.get(share.cause, share.cause)) for share in budget), "Total"]
    thd.set_yticks(range(len(labels)), [literal(label) for label in labels])
    fundamental.set_yticks([])
    return figure


def thinned(x: Floats, y: Floats, columns: int = _COLUMNS) -> tuple[Floats, Floats]:
    """The first, lowest, highest and last point in each of ``columns`` equal spans of the rising ``x``."""
    if len(x) <= 4 * columns:
        return x, y
    starts = np.unique(x.searchsorted(np.linspace(x[0], x[-1], columns, endpoint=False)))
    ends = np.append(starts[1:], len(x))
    spans = [y[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
    lowest, highest = starts + [span.argmin() for span in spans], starts + [span.argmax() for span in spans]
    kept = np.unique(np.concatenate((starts, lowest, highest, ends - 1), dtype=int))
    return x[kept], y[kept]


def _panel(figure: Figure, left: float, right: float, bottom: float, top: float, label: str = "") -> Axes:
    height = figure.get_figheight()
    axes = figure.add_axes((left / WIDTH, bottom / height, (right - left) / WIDTH, (top - bottom) / height))
    for axis, ticks in ((axes.xaxis, 6), (axes.yaxis, 4)):
        axis.set_major_locator(MaxNLocator(ticks, steps=(1, 2, 5, 10)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z.7g}".replace("-", "−")))
    axes.tick_params(labelsize=9, length=2)
    axes.grid(color="#E6E9EE", linewidth=0.7)
    axes.set_axisbelow(True)
    # Labels and titles that are placed here spare matplotlib measuring every tick.
    axes.set_ylabel(label)
    axes.yaxis.set_label_coords(-0.56 / (right - left), 0.5)
    axes.xaxis.set_label_coords(0.5, -0.27 / (top - bottom))
    axes.set_title("", y=1)
    return axes


def _legend(axes: Axes, columns: int) -> None:
    axes.legend(ncols=columns, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, frameon=False, fontsize=9)


def _scaled(size: float, unit: str) -> tuple[float, str]:
    """The factor and the prefixed unit that suit a value of this size."""
    step = min(max(math.floor(math.log10(size) / 3), -3), 1) if 0 < size < math.inf else 0
    return 1000.0**-step, ("n", "µ", "m", "", "k")[step + 3] + unit


def _draw_waveforms(figure: Figure, result: Result, base: float) -> None:
    traces = result.traces.waveforms
    time = traces["time_s"]
    # Without a simulation, what there is to see is the model's departure from the ideal.
    real, reference = ("simulation", "model") if "simulation_a_a" in traces else ("model", "ideal")
    phases = [phase for phase in "abc" if f"{real}_{phase}_a" in traces]
    differences = {phase: traces[f"{real}_{phase}_a"] - traces[f"{reference}_{phase}_a"] for phase in phases}
    phase = max(phases, key=lambda name: np.abs(differences[name]).max())
    difference = differences[phase]
    peak = int(np.abs(difference).argmax())
    reach = _zoom_reach(result, time, difference, peak)
    compared = bool(difference[peak]) or real == "simulation"

    amperes, unit = _scaled(10 * float(np.abs(traces[f"{real}_{phase}_a"]).max()), "A")
    small, small_unit = _scaled(abs(float(difference[peak])), "A")
    rows = [(3.4, 4.4, "v_ab (V)"), (1.6, 3.28, f"Load current ({unit})"), (0.5, 1.48, f"Difference ({small_unit})")]
    if not compared:
        rows = [(3.0, 4.4, rows[0][2]), (0.5, 2.88, rows[1][2])]

    def column(left: float, right: float, part: slice, x: Floats, labelled: bool) -> list[Axes]:
        panels = [_panel(figure, left, right, base + low, base + high, text * labelled) for low, high, text in rows]
        for source, (colour, width) in _LINES.items():
            if (voltage := traces.get(f"voltage_{source}_v")) is not None:
                panels[0].plot(*thinned(x, voltage[part]), color=colour, linewidth=1.4 if source == "ideal" else 0.7)
            if (current := traces.get(f"{source}_{phase}_a")) is not None and (compared or source == "model"):
                panels[1].plot(*thinned(x, amperes * current[part]), color=colour, linewidth=width, label=source)
        if compared:
            panels[2].plot(*thinned(x, small * difference[part]), color=DIFFERENCE, linewidth=0.9)
        for axes in panels[:-1]:
            axes.tick_params(labelbottom=False)
        return panels

    seconds, time_unit = _scaled(float(time[-1]), "s")
    whole = column(_LEFT, 7.2 if compared else _RIGHT, slice(None), seconds * time, labelled=True)
    whole[-1].set_xlabel(f"Time ({time_unit})")
    for other in phases:
        if other != phase:
            faint = thinned(seconds * time, amperes * traces[f"{real}_{other}_a"])
            whole[1].plot(*faint, color="#D5D9E0", linewidth=0.7, zorder=1)
    for axes in whole:
        axes.set_xlim(0, seconds * time[-1])
    lines, labels = whole[1].get_legend_handles_labels()
    if compared:
        lines.append(whole[2].lines[0])
        labels.append(f"{real} − {reference}")
    if len(phases) > 1:
        labels[0] = f"{labels[0]} (phase {phase})" if len(labels) == 1 else labels[0]
        lines.append(whole[1].lines[-1])
        labels.append(f"phases {' and '.join(other for other in phases if other != phase)}")
    whole[0].legend(
        lines, labels, ncols=5, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, frameon=False, fontsize=9
    )
    if not compared:
        return

    start, end = max(time[peak] - reach, time[0]), min(time[peak] + reach, time[-1])
    part = slice(max(int(time.searchsorted(start)) - 1, 0), int(time.searchsorted(end)) + 1)
    fine, fine_unit = _scaled(reach, "s")
    zoom = column(7.85, _RIGHT, part, fine * (time[part] - time[peak]), labelled=False)
    zoom[0].set_title(f"Largest difference{f', phase {phase}' * (len(phases) > 1)}", fontsize=9, y=1)
    zoom[-1].set_xlabel(f"Time from {format_quantity(time[peak], 's', 5)} ({fine_unit})")
    for axes in zoom:
        axes.set_xlim(fine * (start - time[peak]), fine * (end - time[peak]))
        axes.locator_params("x", nbins=4)
    for axes in whole:
        axes.axvline(seconds * time[peak], color=PALETTE[4], alpha=0.35, linewidth=5, zorder=0.6)


def _zoom_reach(result: Result, time: Floats, difference: Floats, peak: int) -> float:
    """Half the zoom's width: a few edges, or less around a spike so that its shape shows."""
    edges = result.pattern.edge_count if result.pattern else 0
    widest = 3 * float(time[-1]) / max(edges, 24)
    low = np.flatnonzero(np.abs(difference) < abs(difference[peak]) / 2)
    after = int(low.searchsorted(peak))
    if not 0 < after < len(low):
        return widest
    return min(widest, 8 * float(time[low[after]] - time[low[after - 1]])) or widest


def _draw_current_spectrum(figure: Figure, result: Result) -> None:
    harmonics = result.traces.harmonics
    orders = harmonics["order"]
    axes = _panel(figure, _LEFT, _RIGHT, 0.5, _SPECTRUM - 0.28, "Load current (A peak)")
    floor = _spectrum_scales(axes, result, float(harmonics["model_a"].max()), 6)
    _stems(axes, *_strongest(axes, orders, harmonics["model_a"], floor), floor, MODEL, "model")
    marks = {
        "ideal_a": ("ideal", "#555555", "_", 7),
        "simulation_a": ("simulation", SIMULATION, "o", 3),
        "difference_a": ("simulation − model, as phasors", DIFFERENCE, "x", 3),
    }
    for name, (label, colour, marker, size) in marks.items():
        if name in harmonics:
            points = _strongest(axes, orders, harmonics[name], floor)
            axes.plot(*points, linestyle="", color=colour, marker=marker, markersize=size, label=label)
    _legend(axes, 4)


def _spectrum_scales(axes: Axes, result: Result, largest: float, decades: int) -> float:
    """Set both scales, and return the lowest value shown."""
    highest = max(float(result.traces.harmonics["order"].max()), 2.0)
    top = math.log10(largest) if 0 < largest < math.inf else 0.0
    bottom = math.floor(top) - decades
    axes.set_yscale("log")
    axes.set_ylim(10.0**bottom, 3 * 10**top)
    _decades(axes.yaxis, range(math.floor(top), bottom - 1, -1 if decades < 5 else -2))
    if highest > 250:  # or the low orders, which dead time makes, would merge
        axes.set_xscale("log")
        axes.set_xlim(0.9, 1.05 * highest)
        _decades(axes.xaxis, range(int(math.log10(highest)) + 1))
    else:
        axes.set_xlim(-0.01 * highest, 1.01 * highest)
    of = f" (× {format_quantity(result.inputs.freq, 'Hz')})" if result.inputs else ""
    axes.set_xlabel(f"Harmonic order{of}")
    return 10.0**bottom


def _decades(axis: Axis, powers: range) -> None:
    axis.set_major_locator(FixedLocator([10.0**power for power in powers]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 1)))
    axis.set_minor_locator(NullLocator())


def _strongest(axes: Axes, orders: Floats, sizes: Floats, floor: float) -> tuple[Floats, Floats]:
    """The harmonics above ``floor``; where several would be drawn on the same spot, the largest."""
    shown = np.flatnonzero((sizes > floor) & (orders >= 1))
    shown = shown[np.argsort(-sizes[shown])]
    pixels = axes.transData.transform(np.column_stack((orders[shown], sizes[shown])))[:, 0]
    kept = shown[np.unique(pixels // 3, return_index=True)[1]]
    return orders[kept], sizes[kept]


def _stems(axes: Axes, orders: Floats, sizes: Floats, floor: float, colour: str, label: str = "") -> None:
    heights = np.column_stack((np.full(len(sizes), floor), sizes, np.full(len(sizes), np.nan)))
    axes.plot(np.repeat(orders, 3), heights.ravel(), color=colour, linewidth=1.2, solid_capstyle="butt", label=label)


def _waterfall(axes: Axes, budget: Budget, values: Sequence[float]) -> None:
    ends = np.cumsum(values)
    colours = [{"numerical": IDEAL, "unexplained": SIMULATION}.get(share.cause, MODEL) for share in budget]
    rows = np.arange(len(values) + 1)
    axes.hlines(rows, [0, *ends[:-1], 0], [*ends, ends[-1]], colors=[*colours, "#1C2330"], linewidth=10)
    axes.vlines([0, *ends], [-1, *rows[:-1]], [len(rows), *rows[1:]], colors="#1C2330", linewidth=0.6)
    axes.set_ylim(len(values) + 0.6, -0.6)
    axes.grid(False, axis="y")
