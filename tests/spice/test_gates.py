import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spwm.pattern import Leg
from spwm.spice.gates import gate_sources, quiet_time

# On a coarse grid, so that edges often coincide with each other, with t = 0, or with another's dead time.
legs = st.builds(
    lambda initial, slots: Leg(initial, np.array(sorted(slots))[: len(slots) // 2 * 2] / 40),
    st.integers(0, 1),
    st.sets(st.integers(0, 39), max_size=12),
)


@given(st.tuples(legs, legs), st.sampled_from([0, 0.01, 0.025, 0.07]), st.sampled_from([0, 0.3, 0.975]))
def test_a_switch_is_on_once_its_command_has_lasted_the_dead_time(pair, dead_time, start):
    gates = gate_sources(pair, 1.0, dead_time, start, 2.0, 1e-6)
    t = (np.arange(400) + 0.5) / 200
    for index, gate in enumerate(gates):
        leg, level = pair[index // 2], 1 - index % 2
        lasted = np.all([leg.level_at((t + start - ago) % 1) == level for ago in np.linspace(0, dead_time, 9)], axis=0)
        assert np.array_equal(np.interp(t, gate.times, gate.levels) > 0, lasted)
        assert (np.diff(gate.times) > 0).all()


def test_edges_keep_their_digits():
    edges = np.array([1 / 3, 2**-0.5]) / 60
    high, _ = gate_sources((Leg(0, edges),), 1 / 60, 0, 0, 1 / 60, 1e-9)
    times = np.array(high.pwl()[4:-1].replace("\n+", " ").split()[::2], float)
    assert np.abs(times[1:-1].reshape(2, 2).mean(axis=1) - edges).max() < 1e-17


@given(st.tuples(legs, legs))
def test_a_run_starts_while_nothing_moves(pair):
    start = quiet_time(pair, 1.0, 0.005, 0.002)
    since = np.concatenate([(start - leg.edges_s) % 1 for leg in pair])
    assert ((since > 0.007) & (since < 1 - 1e-4)).all()
