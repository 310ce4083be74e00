"""``spwm report``"""

from pathlib import Path
from typing import Annotated

import typer

from spwm.api.report import report
from spwm.cli.flags import Json
from spwm.cli.output import print_json, say


def command(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="A report's folder, or a JSON file.")] = Path(
        "spwm-report"
    ),
    out: Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write here, not in place.")] = None,
    json: Json = False,
) -> None:
    """Redraw the report of saved results, without simulating."""
    page = report(results, out)
    if json:
        print_json(report=str(page))
    say(f"Report: {page}")
