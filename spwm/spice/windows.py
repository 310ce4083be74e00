"""Long PWL sources, fed to ngspice a window at a time.

At every iteration ngspice searches a PWL source from its first corner, so a run's time grows with the square of its
edges. Here the run is paused now and then, and each source is given just its next corners. The circuit's whole state,
device charges included, carries on; and the deck that is saved stays a plain one with the same corners.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator

_SOURCE = re.compile(r"^(V\w+)( \w+ \w+ PWL\()([^)]*)\)", re.MULTILINE)
# Of the busiest source, in one window. libngspice silently cuts a command at 1,024 characters, and a corner takes 26.
_CORNERS = 30
_LONG = 128  # corners, below which a source is quicker left whole
_AHEAD = 3  # corners past the pause, which comes at the first time point after it is due


class Windows:
    """``first_deck`` starts the run. Iterating gives each time to pause at, with the commands to send then."""

    def __init__(self, deck: str, enabled: bool = True) -> None:
        self._sources: dict[str, tuple[list[float], list[str]]] = {}
        for name, _, body in _SOURCE.findall(deck) if enabled else ():
            words = body.replace("\n+", " ").split()
            if len(words) > 2 * _LONG:
                self._sources[name] = [float(word) for word in words[::2]], words
        self._pauses: list[float] = []
        while (pause := self._next_pause()) is not None:
            self._pauses.append(pause)
        self.first_deck = _SOURCE.sub(self._shortened, deck) if self._sources else deck

    def _next_pause(self) -> float | None:
        start = self._pauses[-1] if self._pauses else 0.0
        ends = [(times, bisect_right(times, start) + _CORNERS) for times, _ in self._sources.values()]
        return min((times[end] for times, end in ends if end < len(times) - _AHEAD), default=None)

    def _corners(self, name: str, window: int) -> str:
        times, words = self._sources[name]
        first = max(bisect_right(times, self._pauses[window - 1]) - 2, 0) if window else 0
        last = bisect_right(times, self._pauses[window]) + _AHEAD if window < len(self._pauses) else len(times)
        return " ".join(words[2 * first : 2 * last])

    def _shortened(self, source: re.Match[str]) -> str:
        return f"{source[1]}{source[2]}{self._corners(source[1], 0)})" if source[1] in self._sources else source[0]

    def __iter__(self) -> Iterator[tuple[float, list[str]]]:
        for window, pause in enumerate(self._pauses, start=1):
            yield pause, [f"alter @{name.lower()}[pwl] = [ {self._corners(name, window)} ]" for name in self._sources]
