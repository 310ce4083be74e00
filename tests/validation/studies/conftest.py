import subprocess
import sys
import time
from types import SimpleNamespace

import psutil
import pytest

QUICK = '[case]\nmethod = "centered"\npulses = 3\nswitch = "linear"\n'


def _until(condition, seconds=120):
    """Wait for something that must happen. The time allowed only keeps a broken build from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return value


def _is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def processes(tmp_path):
    """Start ``python -m MODULE …`` in an empty folder. What is left of it is ended after the test."""
    started = []

    def start(*words, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [sys.executable, "-m", *map(str, words)]
        started.append(subprocess.Popen(command, text=True, **{"cwd": tmp_path} | pipes | options))
        return started[-1]

    yield SimpleNamespace(start=start, until=_until, is_gone=_is_gone)
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture(scope="session")
def long_study(tmp_path_factory):
    """A study that is long enough to be stopped half-way, and what an undisturbed run of it gives."""
    import spwm

    folder = tmp_path_factory.mktemp("long")
    path = folder / "long.toml"
    path.write_text(QUICK + '[sweep]\ndead_time = [0, "5us", "9us", "20us"]\nR = { from = 10, to = 60, step = 10 }')
    return SimpleNamespace(path=path, results=spwm.validate(path, out=folder / "out", jobs=2), out=folder / "out")
