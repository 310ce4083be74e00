"""Optimise PWM patterns, run them in ngspice bridges, and explain every discrepancy.

The names in ``__all__`` are the public interface. They load on first use, so that ``import spwm`` stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from spwm.api.compare import compare as compare
    from spwm.api.device import device as device
    from spwm.api.diff import diff as diff
    from spwm.api.doctor import doctor as doctor
    from spwm.api.init import init as init
    from spwm.api.load import load as load
    from spwm.api.netlist import netlist as netlist
    from spwm.api.optimize import optimize as optimize
    from spwm.api.paper import paper as paper
    from spwm.api.validate import validate as validate
    from spwm.case import Case as Case
    from spwm.errors import InputError as InputError
    from spwm.errors import NoSolution as NoSolution
    from spwm.errors import SimulationError as SimulationError
    from spwm.errors import SimulatorMissing as SimulatorMissing
    from spwm.errors import SpwmError as SpwmError
    from spwm.pattern import Pattern as Pattern
    from spwm.result import Result as Result
    from spwm.validation.studies.results import StudyResult as StudyResult
    from spwm.validation.studies.study import Study as Study

_HOMES = {
    "Case": "spwm.case",
    "InputError": "spwm.errors",
    "NoSolution": "spwm.errors",
    "Pattern": "spwm.pattern",
    "SimulationError": "spwm.errors",
    "SimulatorMissing": "spwm.errors",
    "SpwmError": "spwm.errors",
    "Result": "spwm.result",
    "Study": "spwm.validation.studies.study",
    "StudyResult": "spwm.validation.studies.results",
}
_FUNCTIONS = ("compare", "device", "diff", "doctor", "init", "load", "netlist", "optimize", "paper", "validate")
_HOMES |= {name: f"spwm.api.{name}" for name in _FUNCTIONS}
_CALLABLE_PACKAGES = ("export", "report")
__all__ = sorted([*_HOMES, *_CALLABLE_PACKAGES])


def __getattr__(name: str) -> Any:
    if name in _CALLABLE_PACKAGES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'spwm' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
