"""``spwm.doctor``"""

import platform
import shutil
import sys
from dataclasses import dataclass
from importlib import metadata

from spwm.errors import SpwmError
from spwm.spice import locate, worker

_PACKAGES = ("numpy", "scipy", "PySpice", "pandas", "matplotlib", "pydantic", "jinja2")


@dataclass(frozen=True)
class Finding:
    """One thing that spwm uses. ``cure`` is set if it is not ``ok``."""

    name: str
    ok: bool
    required: bool
    detail: str
    cure: str | None = None


def doctor() -> list[Finding]:
    """What is installed, what is missing, and the command that mends it. A small bridge is really simulated."""
    findings = [Finding("python", True, True, f"{platform.python_version()} at {sys.executable}")]
    findings += [_package(name, True, f"pip install {name}") for name in _PACKAGES]
    findings.append(_library())
    if all(finding.ok for finding in findings):
        findings.append(_trial())
    program = shutil.which("ngspice")
    absent = "not on PATH; needed only to run a deck by hand"
    findings.append(Finding("ngspice program", bool(program), False, program or absent, _unless(program)))
    findings.append(_package("distributed", False, 'pip install "dask[distributed]"  (only for --scheduler)'))
    return findings


def _unless(present: object) -> str | None:
    return None if present else locate.install_command()


def _package(name: str, required: bool, cure: str) -> Finding:
    try:
        return Finding(name, True, required, metadata.version(name))
    except metadata.PackageNotFoundError:
        return Finding(name, False, required, "not installed", cure)


def _library() -> Finding:
    try:
        about = worker.about()
    except SpwmError as error:
        return Finding("libngspice", False, True, str(error), locate.install_command())
    return Finding("libngspice", True, True, f"version {about['version']} from {about['library']}")


def _trial() -> Finding:
    from spwm.case import Case
    from spwm.validation.workflow import validate_case

    result = validate_case(Case(method="centered", pulses=3))
    ok = result.verdict == "pass"
    return Finding(
        "trial run", ok, True, result.message or "an ideal H-bridge agrees with the closed form", _unless(ok)
    )
