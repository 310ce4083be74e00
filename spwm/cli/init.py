"""``spwm init``"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from spwm.api.init import init
from spwm.cli.flags import Json
from spwm.cli.output import print_json, say


def command(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="The study file to write.")] = Path("study.toml"),
    schema_only: Annotated[bool, typer.Option("--schema-only", help="Write only the JSON Schema.")] = False,
    json: Json = False,
) -> None:
    """Write a commented study file to start from, and beside it a JSON Schema for your editor."""
    written = init(path, schema_only=schema_only)
    if json:
        print_json(file=str(written))
    say(f"Wrote {written}." + ("" if schema_only else f" Run it with: spwm validate {shlex.quote(str(written))}"))
