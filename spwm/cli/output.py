"""Printing that commands share. Results go to standard output, and messages to standard error."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from spwm.result import SCHEMA, Result

_COLOURS = {"pass": "green", "fail": "bold red", "error": "bold yellow"}


def print_json(**content: Any) -> None:
    print(json.dumps({"schema": SCHEMA, **content}, allow_nan=False))


def say(message: str) -> None:
    print(_harmless(message), file=sys.stderr)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> None:
    """The first ``labels`` columns are text, and the rest are numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, column in enumerate(columns):
        table.add_column(Text(column), justify="left" if index < labels else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_harmless(cell), _COLOURS.get(cell, "")) for cell in row))
    Console(width=None if sys.stdout.isatty() else 160).print(table)


def exit_status(results: Iterable[Result]) -> int:
    verdicts = {result.verdict for result in results}
    return 3 if "error" in verdicts else int("fail" in verdicts)


def _harmless(text: str) -> str:
    """Without the control characters by which a file's text could steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
