"""The table of modulation methods: what each allows, and the module that makes its pattern.

It is data alone, so that a ``Case`` can be checked without loading an optimiser.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    """One way to place the edges. ``spwm.modulation.<module>`` holds ``<function>(case) -> Pattern``."""

    module: str
    function: str
    summary: str
    largest_m: dict[int, float]
    """By number of phases. A bridge that is not listed is not offered."""
    eliminates: bool = False
    """Whether it takes ``eliminate``."""


_LINEAR = {1: 1.0, 3: 1.0}

METHODS = {
    "centered": Method("cells", "centered", "conventional PWM: every pulse in the middle of its cell", _LINEAR),
    "optimal": Method("optimal", "optimal", "Tyagi and Mayergoyz's optimal displacement factors", _LINEAR, True),
    "alphas": Method("cells", "given", "the displacement factors given in alphas", _LINEAR),
}
