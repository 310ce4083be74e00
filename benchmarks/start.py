"""How long the command takes to start."""

import subprocess
import sys
import sysconfig
from functools import partial
from pathlib import Path

from timing import Row, seconds


def measure() -> list[Row]:
    commands = [Path(sysconfig.get_path("scripts"), "spwm"), "--help"], [sys.executable, "-c", "import numpy"]
    ours, peer = (seconds(partial(subprocess.run, each, check=True, capture_output=True)) for each in commands)
    return [('spwm --help, against python -c "import numpy"', ours, peer)]
