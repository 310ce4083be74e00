"""``spwm netlist``"""

from pathlib import Path
from typing import Annotated, Any

import typer

import spwm
from spwm.cli.flags import Json, case_flags
from spwm.cli.output import print_json, say


@case_flags()
def command(
    flags: dict[str, Any],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Default: standard output.")
    ] = None,
    periods: Annotated[int, typer.Option(metavar="N", help="How many periods the deck runs for.")] = 2,
    json: Json = False,
) -> None:
    """Write a self-contained deck with PWL gate sources. `ngspice -b -r out.raw FILE` runs it.

    The load current is i(lload), or i(lloada) for three phases. The last period is in steady state.
    """
    deck = spwm.netlist(output=output, periods=periods, **flags)
    if json:
        print_json(deck=deck)
    elif output is None:
        print(deck, end="")
    if output is not None:
        say(f"Wrote {output}")
