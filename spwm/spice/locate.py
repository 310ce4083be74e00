"""Where libngspice is, and what to type if it is nowhere."""

import ctypes.util
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

SETTINGS = ("SPWM_LIBNGSPICE", "NGSPICE_LIBRARY_PATH")
"""Environment variables that name the library or its folder. The second is PySpice's own."""

_NAMES = {
    "win32": ("ngspice.dll", "libngspice-0.dll"),
    "darwin": ("libngspice.0.dylib", "libngspice.dylib"),
}
_UNIX_NAMES = ("libngspice.so.0", "libngspice.so")


def setting() -> tuple[str, str] | None:
    return next(((name, os.environ[name]) for name in SETTINGS if os.environ.get(name)), None)


def candidates() -> Iterator[str]:
    """Paths and loader names to try, best first. A setting is the only candidate, so that it is never passed over."""
    names = _NAMES.get(sys.platform, _UNIX_NAMES)
    if chosen := setting():
        path = Path(chosen[1]).expanduser()
        yield from (str(path / name) for name in names) if path.is_dir() else (str(path),)
        return
    environments = [Path(prefix) for prefix in (os.environ.get("CONDA_PREFIX"), sys.prefix) if prefix]
    yield from _existing([prefix / folder for prefix in environments for folder in ("lib", "Library/bin")], names)
    yield from names
    prefixes = [os.environ.get("HOMEBREW_PREFIX"), "/opt/homebrew", "/usr/local", "/home/linuxbrew/.linuxbrew"]
    folders = [Path(prefix, folder) for prefix in prefixes if prefix for folder in ("lib", "opt/libngspice/lib")]
    folders += [Path("/opt/local/lib"), Path("C:/Spice64_dll/dll-vs"), Path("C:/Spice64/bin")]
    if program := shutil.which("ngspice"):
        folders += [Path(program).parent, Path(program).resolve().parents[1] / "lib"]
    yield from _existing(folders, names)
    if found := ctypes.util.find_library("ngspice"):
        yield found


def _existing(folders: list[Path], names: tuple[str, ...]) -> list[str]:
    return [str(folder / name) for folder in folders for name in names if os.access(folder / name, os.R_OK)]


def install_command() -> str:
    """The command that installs ngspice and its library on this system."""
    if sys.platform == "darwin":
        return "brew install ngspice libngspice"
    managers = {
        "apt-get": "sudo apt-get install ngspice libngspice0",
        "dnf": "sudo dnf install ngspice libngspice",
        "pacman": "sudo pacman -S ngspice",
    }
    found = (command for manager, command in managers.items() if shutil.which(manager))
    return next(found, "conda install -c conda-forge ngspice")


def missing_message(reason: str) -> str:
    if chosen := setting():
        return (
            f"libngspice cannot be loaded from {chosen[0]}={chosen[1]!r} ({reason}). "
            f"Correct or unset that variable. To install the library: {install_command()}"
        )
    return (
        f"libngspice cannot be loaded ({reason}). Install it with: {install_command()}\n"
        f"If it is in an unusual place, set {SETTINGS[0]} to its path."
    )
