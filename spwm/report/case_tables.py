"""The tables of a case's page. Each comes in a list, which is empty if there is nothing to show."""

from collections.abc import Sequence

from spwm.report.case_text import CHECKS, MISSING, band, capital, fixed, number, percent, places, share_of_limit
from spwm.report.document import Block, Cell, Table
from spwm.result import Result, Voltage
from spwm.units import format_quantity
from spwm.waveform import Figures

_HARMONICS_LISTED = 6
Row = Sequence[str | Cell]


def _row(label: str, values: Sequence[float], digits: int = 5) -> list[str]:
    decimals = places(max(map(abs, values)), digits)
    return [label, *(fixed(value, decimals) for value in values)]


def _figure_rows(result: Result, columns: Sequence[Figures], prefix: str = "") -> list[Row]:
    return [
        _row(capital(f"{prefix}THD, {band(result.inputs)} (%)"), [each.thd_percent for each in columns]),
        _row(capital(f"{prefix}fundamental (A peak)"), [each.fundamental_a for each in columns]),
        [capital(f"{prefix}phase (°)"), *(fixed(each.phase_deg, 3) for each in columns)],
        _row(capital(f"{prefix}rms (A)"), [each.rms_a for each in columns]),
    ]


def current_table(result: Result) -> list[Block]:
    sources = {"Ideal": result.ideal, "Model": result.model, "Simulation": result.simulation}
    columns = {name: figures for name, figures in (sources | {"Measured": result.measured}).items() if figures}
    if not columns:
        return []
    caption = "Load current of phase a" if result.inputs and result.inputs.phases == 3 else "Load current"
    return [Table(("", *columns), _figure_rows(result, list(columns.values())), caption, beside=True)]


def checks_table(result: Result) -> list[Block]:
    rows: list[Row] = []
    for check in result.checks:
        name = {"thd": f"THD, {band(result.inputs)}", "device_effect": "device's effect"}.get(check.name)
        label = capital(name or CHECKS.get(check.name, check.name))
        if check.phase and len(result.phases) > 1:
            label += f" ({check.phase})"
        outcome = "pass" if check.passed else "fail"
        # Enough figures that a value just past its limit does not look equal to it.
        digits = 5 if 0.95 < share_of_limit(check) < 1.05 else 2
        value, limit = (f"{number(x, digits)} {check.unit}" for x in (check.value, check.limit))
        rows.append([label, value, limit, Cell(outcome, outcome)])
    caption = "Simulation against model" + (", in the worst phase" if len(result.phases) > 1 else "")
    return [Table(("Check", "Found", "Limit", "Result"), rows, caption, beside=True)] if rows else []


def phases_table(result: Result) -> list[Block]:
    rows: list[Row] = []
    for phase in result.phases:
        pairs = [
            _row("", [getattr(figures, name) for figures in (phase.model, phase.simulation)])[1:]
            for name in ("thd_percent", "fundamental_a", "phase_deg", "rms_a")
        ]
        peak = f"{format_quantity(abs(phase.peak_error_a), 'A', 3)} at {format_quantity(phase.peak_error_time_s, 's')}"
        rows.append([phase.name, *(" / ".join(pair) for pair in pairs), number(phase.waveform_error_percent, 2), peak])
    if len(rows) < 2:
        return []
    columns = ("Phase", "THD (%)", "Fundamental (A)", "Angle (°)", "Rms (A)", "Difference (% rms)", "Peak difference")
    caption = f"Every phase, as model / simulation. THD counts {band(result.inputs)}. The peak is not judged."
    return [Table(columns, rows, caption)]


def harmonics_table(result: Result) -> list[Block]:
    """The strongest harmonics, each in the phase where it differs most, and the one that differs most of all."""
    by_difference = sorted((each for each in result.harmonics if each.order > 1), key=lambda each: each.difference_a)
    if not by_difference:
        return []
    worst = {each.order: each for each in by_difference}
    strongest = sorted(worst.values(), key=lambda each: -max(each.model_a, each.simulation_a))[:_HARMONICS_LISTED]
    listed = [worst[order] for order in sorted({each.order for each in (*strongest, by_difference[-1])})]
    decimals = places(strongest[0].model_a, 4)
    rows: list[Row] = [
        [label, *(fixed(getattr(each, name), decimals) for each in listed)]
        for label, name in (("Ideal", "ideal_a"), ("Model", "model_a"), ("Simulation", "simulation_a"))
    ]
    rows.append(["Simulation − model, as phasors", *(number(each.difference_a, 2) for each in listed)])
    several = len(result.phases) > 1
    heads = [f"{each.order} ({each.phase})" if several else str(each.order) for each in listed]
    caption = "The strongest harmonics and the one that differs most, in peak amperes. They are not judged singly."
    return [Table(("Order (worst phase)" if several else "Order", *heads), rows, caption)]


def pattern_table(result: Result) -> list[Block]:
    case, voltage, centered = result.inputs, result.voltage, result.centered
    if case is None or voltage is None or result.ideal is None:
        return []
    patterns: list[tuple[str, Voltage, Figures]] = [(case.method, voltage, result.ideal)]
    if centered and case.method != "centered":
        patterns.append(("centered", centered.voltage, centered.current))
    decimals = places(voltage.fundamental_v, 5)
    # An order that no pattern has, such as a multiple of 3 between lines, is only worth a column if it was asked for.
    orders = [
        order
        for order in sorted(voltage.low_harmonics_v)
        if order in case.eliminate or any(round(v.low_harmonics_v.get(order, 0), decimals) for _, v, _ in patterns)
    ]
    totals = [
        [name, fixed(v.fundamental_v, decimals), *map(number, (v.thd_percent, v.weighted_thd_percent, i.thd_percent))]
        for name, v, i in patterns
    ]
    columns = ("Pattern", "v_ab (V peak)", "THD (%)", "Weighted (%)", "Current THD (%)")
    tables: list[Block] = [Table(columns, totals, f"With ideal switches, over {band(case)}", beside=True)]
    for start in range(0, len(orders), 12):
        some = orders[start : start + 12]
        rows = [
            [name, *(fixed(v.low_harmonics_v[n], decimals) if n in v.low_harmonics_v else MISSING for n in some)]
            for name, v, _ in patterns
        ]
        tables.append(Table(("Order", *map(str, some)), rows, "Low harmonics of v_ab (V peak)", beside=True))
    return tables


def filter_table(result: Result) -> list[Block]:
    if result.filter is None:
        return []
    sources = {"Model": result.filter.model, "Simulation": result.filter.simulation}
    columns = {name: figures for name, figures in sources.items() if figures}
    sides = list(columns.values())
    rows: list[Row] = [
        _row("Output voltage: fundamental (V peak)", [each.output_voltage_v for each in sides]),
        _row(f"Output voltage: THD, {band(result.inputs)} (%)", [each.output_voltage_thd_percent for each in sides]),
        *_figure_rows(result, [each.bridge_current for each in sides], "bridge-side current: "),
    ]
    caption = f"The filter resonates at {format_quantity(result.filter.resonance_hz, 'Hz')}"
    if result.inputs:
        caption += f", which is order {result.filter.resonance_hz / result.inputs.freq:.1f}"
    return [Table(("", *columns), rows, caption)]


def power_table(result: Result) -> list[Block]:
    power = result.power
    if power is None:
        return []
    decimals = places(max(abs(power.dc_w), abs(power.load_w)), 6)
    rows: list[Row] = [
        ["From the DC link (W)", fixed(power.dc_w, decimals)],
        ["Into the load (W)", fixed(power.load_w, decimals)],
        ["Lost, as measured in the parts (W)", fixed(power.loss_w, decimals)],
    ]
    if power.filter_w:
        rows.append(["Of that, outside the switches (W)", fixed(power.filter_w, decimals)])
    rows += [
        ["Not accounted for (W)", number(power.imbalance_w, 2)],
        ["Efficiency (%)", number(power.efficiency_percent, 5)],
        ["Common mode, rms / peak (V)", f"{number(power.common_mode_rms_v)} / {number(power.common_mode_peak_v)}"],
    ]
    caption = "Power, which flows from the load to the link" if max(power.dc_w, power.load_w) < 0 else "Power"
    return [Table(("", "Over a period"), rows, caption, beside=True)]


def stress_table(result: Result) -> list[Block]:
    power = result.power
    if power is None or not power.devices:
        return []
    decimals = min(places(max(max(each.conduction_w, each.switching_w) for each in power.devices), 4), 6)
    rows: list[Row] = [
        [
            each.name,
            fixed(each.conduction_w, decimals),
            fixed(each.switching_w, decimals),
            _against(each.peak_voltage_v, power.rated_voltage_v),
            _against(each.peak_current_a, power.rated_current_a),
        ]
        for each in power.devices
    ]
    given = ((power.rated_voltage_v, "V"), (power.rated_current_a, "A"))
    ratings = " and ".join(format_quantity(rating, unit) for rating, unit in given if rating)
    caption = "Each switch with its diode" + (f", against ratings of {ratings}" if ratings else "")
    return [Table(("Switch", "Conduction (W)", "Switching (W)", "Peak (V)", "Peak (A)"), rows, caption, beside=True)]


def _against(peak: float, rating: float | None) -> Cell:
    if not rating:
        return Cell(number(peak))
    return Cell(f"{number(peak)} ({percent(peak, rating):.0f} %)", "fail" if peak > rating else "")
