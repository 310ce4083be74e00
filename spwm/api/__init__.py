"""The public functions, one for each command and under its name. They join the folders' steps into a workflow."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any


class _CallablePackage(ModuleType):
    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        name = self.__name__.rpartition(".")[2]
        return getattr(import_module(f"{__name__}.{name}"), name)(*arguments, **keywords)


def stand_in(package: str) -> None:
    """Let a package that has a command's name (``spwm.report``, ``spwm.export``) be called as that function."""
    sys.modules[package].__class__ = _CallablePackage
