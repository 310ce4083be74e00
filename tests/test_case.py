import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import spwm
from spwm import Case, InputError


@pytest.mark.parametrize("command", ["validate", "optimize", "netlist"])
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-m 1.2", ("1.2", "to 1")),
        ("--phases 3 --pulses 10", ("10", "odd")),
        ("--phases 2", ("2", "1, 3")),
        ("-L 10mF", ("10mF", "takes H")),
        ("-R nan", ("nan", "finite")),
        ("--vdc=-300", ("-300", "from 1 mV")),
        ("-R 0 -L 0", ("R = 0", "at least")),
        ("--dead-time 1ms", ("1 ms", "below 757.6 µs")),
        ("--pulses 1000000000", ("1000000000", "10,000")),
        ("--fsw 1GHz", ("1 GHz", "10,000")),
        ("--switch mosfte", ("mosfte", "did you mean 'mosfet'")),
        ("--alphas 0.5,0.5", ("2 values", "5 independent")),
        ("--alphas 0,0,0,0,1.5", ("1.5", "from 0 to 1")),
        ("--filter-l 1m", ("filter_c",)),
        ("--diode d.lib", ("transistor",)),
        ("--device missing.lib", ("missing.lib", "check the path")),
    ],
)
def test_bad_input_names_the_value_and_what_is_allowed(cli, tmp_path, command, flags, words):
    done = cli(command, *flags.split())
    assert (done.status, done.out) == (2, "")
    assert [word for word in words if word not in done.err] == []
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("phases", "fsw", "pulses"), [(1, "660", 11), (1, "10k", 167), (3, "2kHz", 11), (3, 1, 1)])
def test_fsw_takes_the_nearest_allowed_count(phases, fsw, pulses):
    assert Case(phases=phases, fsw=fsw).pulses == pulses


def test_a_change_derives_the_rest_afresh():
    case = Case(fsw="6k", switch="linear")
    assert (case.replace(freq=50).pulses, case.replace(pulses=7).fsw) == (120, None)
    assert (case.dead_time, case.replace(switch="sic").dead_time) == (0, None)


def test_a_case_survives_its_json():
    case = Case(phases=3, fsw="2k", alphas="0.1,0.2,0.3,0.4,0.5", switch="igbt", filter_l="1m", filter_c="1u")
    assert Case(**case.to_dict()).to_dict() == case.to_dict()


anything = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.lists(st.floats(), max_size=3)
)


@given(anything)
def test_any_value_in_any_field_gives_a_case_or_a_message(value):
    for name in Case.model_fields:
        try:
            assert Case(**{name: value}).period > 0
        except InputError as error:
            assert name in str(error)


def test_every_public_name_exists():
    assert [name for name in spwm.__all__ if not callable(getattr(spwm, name))] == []


def test_help_loads_no_numerical_library():
    code = "import sys, atexit, spwm.cli; atexit.register(lambda: print(*sys.modules)); spwm.cli.main(['--help'])"
    shown = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "validate" in shown
    assert not {"numpy", "pydantic", "matplotlib"} & set(shown)
