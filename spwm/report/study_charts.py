"""Which charts a study gets."""

from spwm.report.document import Block
from spwm.validation.studies.statistics import Grid


def chart_blocks(grid: Grid) -> list[Block]:
    return []
