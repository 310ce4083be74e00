"""``spwm doctor``"""

from dataclasses import asdict

import typer

import spwm
from spwm.cli.flags import Json
from spwm.cli.output import print_json, print_table


def command(json: Json = False) -> None:
    """Show what is installed, what is missing, and the command that mends it. Exits with 3 if spwm cannot simulate."""
    findings = spwm.doctor()
    ok = all(finding.ok for finding in findings if finding.required)
    if json:
        print_json(ok=ok, version=spwm.__version__, findings=[asdict(finding) for finding in findings])
    else:
        states = {(True, True): "ok", (True, False): "ok", (False, True): "MISSING", (False, False): "optional"}
        rows = [(each.name, states[each.ok, each.required], each.detail) for each in findings]
        print_table((f"spwm {spwm.__version__}", "state", "detail"), rows, labels=3)
        for cure in dict.fromkeys(finding.cure for finding in findings if finding.cure):
            print(f"To mend: {cure}")
    raise typer.Exit(0 if ok else 3)
