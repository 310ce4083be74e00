"""The words that a study's page, its charts, ``junit.xml`` and the terminal share."""

from collections.abc import Iterable
from typing import Any

from spwm.report.case_text import number
from spwm.result import Limit
from spwm.validation.studies.axes import LISTED, label
from spwm.validation.studies.rows import Row
from spwm.validation.studies.statistics import Yield


def limit_name(limit: Limit) -> str:
    return "THD" if limit.name == "thd" else limit.name.replace("_", " ")


def limit_bound(limit: Limit) -> str:
    return f"at {'most' if limit.bound == 'max' else 'least'} {limit.limit:.10g} {limit.unit}"


def limit_phrase(limit: Limit) -> str:
    """Such as "THD is 8.382 %, and must be at most 5 %"."""
    found = "could not be measured" if limit.value is None else f"is {number(limit.value, 5)} {limit.unit}"
    return f"{limit_name(limit)} {found}, and must be {limit_bound(limit)}"


def limits_word(row: Row) -> str:
    return {True: "met", False: "broken", None: "–"}[row.get("within_limits")]


def bands(rows: Iterable[Row]) -> str:
    """The band of the cases' THD."""
    found = {row["thd_band"] for row in rows if "thd_band" in row} or {"all harmonics"}
    return found.pop() if len(found) == 1 else "each case's own band"


def place_name(place: dict[str, Any]) -> str:
    return ", ".join(str(value) if name == LISTED else label(name, value) for name, value in place.items())


def yield_phrase(found: Yield) -> str:
    low, high = found.interval
    return f"{found.percent:.1f} % ({found.good:,} of {found.samples:,}; {low:.1f} to {high:.1f} % at 95 % confidence)"
