"""A case's budget, as a table and a figure."""

import math

from spwm.report.case_figures import budget_figure
from spwm.report.case_text import CAUSES, band, capital, fixed, percent, places
from spwm.report.document import Block, Cell, Heading, Paragraph, Table
from spwm.report.panels import image
from spwm.result import Budget, Result

_RESIDUE = ("numerical", "unexplained")


def budget_blocks(result: Result, slug: str) -> list[Block]:
    budget, ideal = result.budget, result.ideal
    if not budget or ideal is None:
        return []
    blocks: list[Block] = [Heading("Distance from the ideal, by cause", 3), _table(result, budget, ideal.fundamental_a)]
    if any(share.cause not in _RESIDUE for share in budget):
        caption = "What each cause adds to the ideal. Each bar starts where the one above it ends."
        blocks.append(image(f"{slug}-budget", budget_figure(result, budget, ideal), caption))
        blocks.append(
            Paragraph(
                "Each row is the change when that effect is added to the model on top of those above it, so an "
                "interaction between two effects is charged to the later one. The rows sum to the total, but for "
                "the phasor's shifts, which point in different directions.",
                "aside",
            )
        )
    return blocks


def _table(result: Result, budget: Budget, ideal_a: float) -> Table:
    columns = [
        [share.thd_points for share in budget],
        [share.fundamental_a for share in budget],
        [percent(share.fundamental_a, ideal_a) for share in budget],
        [share.phase_deg for share in budget],
    ]
    texts: list[list[str]] = []
    for values in columns:
        decimals = min(places(max(map(abs, values)), 4), 7)
        texts.append([fixed(value, decimals, signed=True) for value in (*values, sum(values))])
    real = result.simulation or result.model
    shifts = [share.phasor_a for share in budget]
    shifts.append(abs(real.phasor - result.ideal.phasor) if real and result.ideal else math.nan)
    texts.append([fixed(shift, min(places(max(shifts), 4), 7)) for shift in shifts])

    labels = [capital(CAUSES.get(share.cause, share.cause)) for share in budget]
    labels.append(f"{'Simulation' if result.simulation else 'Model'} − ideal")
    *rows, total = zip(labels, *texts, strict=True)
    return Table(
        ("Cause", "THD (points)", "Fundamental (A)", "Fundamental (%)", "Phase (°)", "Phasor's shift (A)"),
        [*rows, [Cell(text, "total") for text in total]],
        f"The budget{' of phase a' if len(result.phases) > 1 else ''}. THD counts {band(result.inputs)}.",
    )
