"""A study's TOML file → its sections, however the editor saved it."""

import re
import tomllib
from pathlib import Path, PureWindowsPath
from typing import Any

from spwm import files, limits
from spwm.errors import InputError, quoted
from spwm.validation.studies.axes import is_path

_BACKSLASHES = (
    "inside \"…\" a backslash starts an escape, so write a path with / or in single quotes: 'models\\part.lib'"
)
# What the line that TOML refuses looks like, and the likely cure.
_CURES = (
    (r'"[^"]*\\', _BACKSLASHES),
    (r"[“”„‘’]", 'it has typographic quotes; use plain ones (")'),
    (r"^[^#\"']*[^\x00-\x7f]", "outside quotes only plain ASCII may stand; retype the line, with any unit in quotes"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*-?\d+,\d+\s*(#|$)", "write a decimal point, not a comma"),
    (r"[=\[,]\s*-?\.\d", "write a zero before the decimal point"),
    (r"[=\[,]\s*-?[\d.]+\s*[a-df-zA-DF-Z%]|=\s*[a-zA-Z]", 'words, and numbers with units, go in quotes: "10mH"'),
)


def read(path: str | Path) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The sections, with paths taken from the file's folder, and remarks on how the file was read."""
    data = files.read_bytes(path, limits.SETTINGS_BYTES, "study file")
    text = files.decode(data)
    try:
        sections = tomllib.loads(text)
        if not sections:
            raise InputError("it is empty; `spwm init` writes one to start from")
        located = _locate(sections, Path(path).expanduser().absolute().parent)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {_explain(str(error), text)}") from None
    except RecursionError:
        raise InputError(f"{path} nests brackets too deeply to be a study") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if files.detect_encoding(data) == "cp1252" and not repr(sections).isascii():
        return located, (
            "The study file is not UTF-8, and was read as Windows-1252; if that is wrong, save it as UTF-8.",
        )
    return located, ()


def _explain(reason: str, text: str) -> str:
    if not (number := re.search(r"at line (\d+)", reason)):
        return reason
    line = text.split("\n")[int(number[1]) - 1].strip()
    if reason.startswith("Cannot"):
        return f"{reason}, in {quoted(line)}; give each key and section once"
    cure = next((f"; {cure}" for pattern, cure in _CURES if re.search(pattern, line[:500])), "")
    return f"{reason}, in {quoted(line)}{cure}"


def _locate(value: Any, folder: Path, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _locate(item, folder, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_locate(item, folder, key) for item in value]
    if not (is_path(key) and isinstance(value, str) and value.strip()):
        return value
    if re.search(r"[\x00-\x1f]", value):
        raise InputError(f"{key} = {quoted(value)} holds a control character; {_BACKSLASHES}")
    name = value.strip().replace("\\", "/")
    return name if PureWindowsPath(name).is_absolute() or name.startswith("~") else str(folder / name)
