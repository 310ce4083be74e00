"""One case's page. A part that the result does not have is left out."""

from spwm.report.case_budget import budget_blocks
from spwm.report.case_command import case_command
from spwm.report.case_figures import pattern_figure, spectrum_figure, waveform_figure
from spwm.report.case_gaps import gaps
from spwm.report.case_tables import (
    checks_table,
    current_table,
    filter_table,
    harmonics_table,
    pattern_table,
    phases_table,
    power_table,
    stress_table,
)
from spwm.report.case_text import (
    NO_VERDICT,
    band,
    capital,
    check_phrase,
    circuit,
    closest_check,
    count,
    fixed,
    number,
    percent,
    places,
    reason,
    sentence,
)
from spwm.report.document import Block, Bullets, Code, Heading, Paragraph
from spwm.report.panels import image
from spwm.result import Numerics, Result
from spwm.units import format_quantity

_ALPHAS_LISTED = 40


def case_blocks(result: Result, slug: str) -> list[Block]:
    """The page, from a level-2 heading whose anchor is ``slug``. Its images' names begin with ``slug``."""
    blocks: list[Block] = [Heading(result.name, 2, slug, new_page=result.model is not None), *_opening(result)]
    blocks += _current(result, slug)
    blocks += _section("Spectrum of the current", _spectrum(result, slug))
    blocks += budget_blocks(result, slug)
    blocks += _section("The pattern", _pattern(result, slug))
    blocks += _section("The filter", filter_table(result))
    blocks += _section("Power and stress, from the simulation", power_table(result) + stress_table(result))
    blocks += _section("To run this case again", _reproduction(result))
    return blocks


def _section(title: str, blocks: list[Block]) -> list[Block]:
    return [Heading(title, 3), *blocks] if blocks else []


def _opening(result: Result) -> list[Block]:
    blocks: list[Block] = [_verdict(result)]
    if found := gaps(result):
        lead = "Distance from the ideal." if result.simulation else "Distance from the ideal, by the model alone."
        blocks.append(Paragraph(" ".join(gap.sentence for gap in found.values()), lead=lead))
    if result.inputs:
        blocks.append(Bullets([f"{part}: {text}" for part, text in circuit(result.inputs)]))
    return blocks + [Paragraph(note, "note") for note in result.notes]


def _verdict(result: Result) -> Paragraph:
    check = closest_check(result)
    if result.verdict is None:
        return NO_VERDICT
    if result.verdict == "pass":
        closest = f" Nearest to its limit, {check_phrase(result, check)}." if check else ""
        return Paragraph(f"the simulation agrees with the model.{closest}", "pass", lead="Pass:")
    return Paragraph(reason(result), result.verdict, lead=f"{capital(result.verdict)}:")


def _current(result: Result, slug: str) -> list[Block]:
    blocks = current_table(result) + checks_table(result)
    if result.traces.waveforms:
        caption = "One period of the bridge voltage and the load current."
        if result.simulation:
            caption += " The column on the right enlarges the marked instant, where simulation and model differ most."
        blocks.append(image(f"{slug}-waveforms", waveform_figure(result), caption))
    elif result.model:
        blocks.append(Paragraph("The waveforms were not kept. The command below draws them.", "aside"))
    return blocks + phases_table(result)


def _spectrum(result: Result, slug: str) -> list[Block]:
    blocks: list[Block] = []
    if result.traces.harmonics:
        phase = " of phase a" if result.inputs and result.inputs.phases == 3 else ""
        blocks.append(image(f"{slug}-spectrum", spectrum_figure(result), f"Harmonics of the load current{phase}."))
    return blocks + harmonics_table(result)


def _pattern(result: Result, slug: str) -> list[Block]:
    pattern = result.pattern
    if pattern is None:
        return []
    switching = format_quantity(pattern.edge_count / (2 * len(pattern.legs) * pattern.period), "Hz")
    text = (
        f"{count(pattern.edge_count, 'edge')} a period over {len(pattern.legs)} legs, so a switch turns on at "
        f"{switching} on average. The shortest pulse lasts {format_quantity(pattern.shortest_pulse, 's')}."
    )
    notes = [note for note in pattern.notes if note not in result.notes]
    blocks: list[Block] = [Paragraph(" ".join(filter(None, (text, *notes, _compensation(result), _price(result)))))]
    shown = ["the harmonics of the commanded voltage v_ab"] if result.traces.harmonics else []
    if pattern.alphas:
        shown.append("each pulse's displacement factor α (the dashed line is centered)")
    if shown:
        blocks.append(image(f"{slug}-pattern", pattern_figure(result), f"{capital(', and '.join(shown))}."))
    blocks += pattern_table(result)
    if pattern.alphas and len(set(pattern.alphas)) == 1:
        blocks.append(Paragraph(f"Every α is {pattern.alphas[0]:.4g}.", "aside"))
    elif pattern.alphas:
        listed = ", ".join(fixed(alpha, 4) for alpha in pattern.alphas[:_ALPHAS_LISTED])
        rest = f", … (all {len(pattern.alphas):,} are in results.json)" * (len(pattern.alphas) > _ALPHAS_LISTED)
        blocks.append(Paragraph(f"α = {listed}{rest}", "aside"))
    return blocks


def _compensation(result: Result) -> str:
    if result.pattern is None or result.pattern.compensated_legs is None:
        return ""
    edges = sum(len(leg.edges_s) for leg in result.pattern.compensated_legs)
    return (
        f"The gates get {count(edges, 'compensated edge')}, moved so that the bridge switches when the pattern "
        "says. That corrects timing, not conduction drops; the budget shows what remains."
    )


def _price(result: Result) -> str:
    """What the pattern gains on centered pulses, and what it pays."""
    case, ideal, voltage, centered = result.inputs, result.ideal, result.voltage, result.centered
    if not (case and ideal and voltage and centered) or case.method == "centered":
        return ""
    text = (
        f"Against centered pulses, with ideal switches, it takes the current's THD ({band(case)}) from "
        f"{number(centered.current.thd_percent)} % to {number(ideal.thd_percent)} %, and the voltage's fundamental "
        f"from {number(centered.voltage.fundamental_v)} V to {number(voltage.fundamental_v)} V, where m asks for "
        f"{number(case.m * case.vdc)} V."
    )
    before = centered.voltage.low_harmonics_v
    growth = {order: volts - before[order] for order, volts in voltage.low_harmonics_v.items() if order in before}
    order = max(growth, key=growth.__getitem__, default=0)
    if order and percent(growth[order], voltage.fundamental_v) > 0.01:
        decimals = places(voltage.fundamental_v, 5)
        text += (
            f" Of the low harmonics, order {order} grows most: from {fixed(before[order], decimals)} V "
            f"to {fixed(voltage.low_harmonics_v[order], decimals)} V."
        )
    return text


def _reproduction(result: Result) -> list[Block]:
    blocks: list[Block] = []
    if result.inputs:
        blocks.append(Code(case_command(result.inputs, simulate=result.verdict is not None)))
    if result.numerics:
        blocks.append(Paragraph(_solver(result, result.numerics), "aside"))
    return blocks


def _solver(result: Result, numerics: Numerics) -> str:
    text = (
        f"ngspice ran {count(numerics.runs, 'time')}. The run shown has {numerics.points:,} points, steps of at most "
        f"{format_quantity(numerics.max_step_s, 's', 3)} and the options “{numerics.options or 'default'}”; "
        f"its period closes to {number(numerics.periodic_error_percent, 2)} %. "
    )
    if numerics.thd_error_points is None:
        text += "The step was not refined, so the numerical error is not known."
    else:
        text += (
            f"The last refinement of the step moved the THD ({band(result.inputs)}) by "
            f"{number(abs(numerics.thd_error_points), 2)} points, the fundamental by "
            f"{number(numerics.fundamental_error_percent, 2)} % and the waveform by "
            f"{number(numerics.waveform_error_percent, 2)} %."
        )
    return " ".join([text, *(sentence(f"Given up: {retry}") for retry in numerics.retries)])
