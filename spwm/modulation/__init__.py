"""Case → Pattern. Each method is one file here and one row of ``spwm.methods.METHODS``."""

from importlib import import_module

from spwm.case import Case
from spwm.errors import NoSolution
from spwm.methods import METHODS
from spwm.pattern import Pattern
from spwm.units import format_quantity


def modulate(case: Case) -> Pattern:
    """The case's pattern. Raises ``NoSolution`` if none is found that meets its constraints."""
    method = METHODS[case.method]
    pattern: Pattern = getattr(import_module(f"{__name__}.{method.module}"), method.function)(case)
    if case.min_pulse and pattern.shortest_pulse < case.min_pulse * (1 - 1e-9):
        raise NoSolution(
            f"min_pulse = {format_quantity(case.min_pulse, 's')} is out of reach for method {case.method!r}; "
            f"the largest possible is {format_quantity(pattern.shortest_pulse, 's', 6)}"
        )
    return pattern
