"""Right answers from a separate implementation of the method, which shares no code with spwm.

In reference.csv a row with a dead time has the linear switch. ``free_alphas`` are the best independent α that
the separate code found, rounded to four places.
"""

import csv
from pathlib import Path

import pytest

from spwm import Case

_FIELDS = ("phases", "pulses", "m", "vdc", "freq", "R", "L", "method", "dead_time")


def _row(row):
    values = {name: row[name] for name in _FIELDS}
    if float(row["dead_time"]):
        values |= {"switch": "linear", "ron": row["ron"], "vf": row["vf"]}
    expected = {name: float(row[name]) for name in ("thd_percent", "fundamental_a", "rms_a")}
    alphas = [float(alpha) for alpha in row["free_alphas"].split()]
    return pytest.param(Case(**values), expected, alphas, id="-".join(row[name] for name in _FIELDS))


with Path(__file__).with_name("reference.csv").open() as file:
    ROWS = [_row(row) for row in csv.DictReader(file)]
IDEAL_ROWS = [row for row in ROWS if row.values[0].switch == "ideal"]
