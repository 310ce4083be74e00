"""What the benchmarks share: the reference job, a timer, and the search for a peer's best settings."""

import itertools
import sys
import timeit
from collections.abc import Callable, Iterable

from spwm import Case

REFERENCE = Case(method="centered")  # one phase, 11 pulses, m = 0.9, 27 Ω, 10 mH
ACCURACY = 1e-3

Row = tuple[str, float, float]
"""What was measured, our figure, and the peer's."""
Job = Callable[[], float]
"""It returns a THD in percent."""


def seconds(work: Callable[[], object], budget: float = 1.5) -> float:
    """The least time of as many runs as fit the budget."""
    first = timeit.timeit(work, number=1)
    return min([first, *timeit.repeat(work, number=1, repeat=min(int(budget / first), 2000))])


def best(ladders: Iterable[dict[str, Job]], truth: float) -> Job:
    """The quickest of a peer's settings that reaches the accuracy. Each ladder goes from coarse to fine.

    The next two finer settings must reach it too, so that a coarse step cannot hit the right THD by luck.
    """
    found = {}
    for ladder in ladders:
        for good, run in itertools.groupby(ladder.items(), key=lambda item: abs(item[1]() / truth - 1) <= ACCURACY):
            if good and len(first := list(itertools.islice(run, 3))) == 3:
                found.update(first[:1])
                break
    name = min(found, key=lambda name: seconds(found[name], 0.2))
    print(f"  the peer's best settings: {name}", file=sys.stderr)
    return found[name]
