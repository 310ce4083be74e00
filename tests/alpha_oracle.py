"""The paper's pattern and objectives written out again, from its equations, as sums of harmonics.

Nothing here calls spwm: a case is only a record of numbers. Leading axes of ``alphas`` hold many patterns.
"""

import numpy as np


def all_alphas(case, free):
    """All α from those that the case's symmetry leaves free."""
    if case.symmetry == "half":
        return free
    middle = np.full((*free.shape[:-1], case.pulses % 2), 0.5)
    return np.concatenate((free, middle, 1 - free[..., ::-1]), axis=-1)


def free_count(case):
    return case.pulses if case.symmetry == "half" else case.pulses // 2


def line_pulses(case, alphas):
    """The starts and the widths of v_ab's pulses in the first half period."""
    h = 1 / (2 * case.phases * case.pulses * case.freq)
    index = np.arange(case.pulses)
    angle = 2 * np.pi * case.freq * h * (index + 0.5)
    ab = case.m * h * np.sin(angle)
    if case.phases == 1:
        return index * h + alphas * (h - ab), ab
    ca = case.m * h * np.sin(angle + 2 * np.pi / 3)
    start, sixth, odd = index * h + alphas * (h - ab - ca), case.pulses * h, index % 2 == 0
    groups = (start + np.where(odd, 0, ca), start + sixth, start + np.where(odd, ab, 0) + 2 * sixth)
    return np.concatenate(groups, axis=-1), np.concatenate((ab, ab + ca, ca))


def line_phasors(case, alphas, orders):
    """Of v_ab, at odd orders: peak volts on sin nωt."""
    starts, widths = line_pulses(case, np.asarray(alphas))
    rates = 2 * np.pi * case.freq * np.asarray(orders)[:, None]
    each = np.sin(rates * widths / 2) * np.exp(-1j * rates * (starts + widths / 2)[..., None, :])
    return 4j * case.vdc * each.sum(axis=-1) / (np.pi * np.asarray(orders))


def load_current(case, order, bridge, emf=0):
    """By the node equation at the filter's output."""
    s = 2j * np.pi * case.freq * order
    load = case.R + s * case.L
    if case.filter_l is None:
        return (bridge - emf) / load
    series, shunt = case.filter_r + s * case.filter_l, case.filter_damping + 1 / (s * case.filter_c)
    output = (bridge / series + emf / load) / (1 / series + 1 / shunt + 1 / load)
    return (output - emf) / load


def objective(case, alphas, highest=20_001):
    """E2 in A²s, or the squared THD. A phase of the star sees v_ab over √3, turned as its emf is."""
    orders = np.arange(1, (case.max_harmonic or highest) + 1, 2)
    orders = orders[orders % 3 > 0] if case.phases == 3 else orders
    voltages = line_phasors(case, alphas, orders) / np.sqrt(case.phases)
    emf = case.emf * np.exp(1j * np.radians(case.emf_angle))
    fundamental = load_current(case, 1, voltages[..., 0], emf)
    distortion = (np.abs(load_current(case, orders[1:], voltages[..., 1:])) ** 2).sum(axis=-1)
    if case.objective == "thd":
        return distortion / np.abs(fundamental) ** 2
    wanted = load_current(case, 1, case.m * case.vdc / np.sqrt(case.phases), emf)
    return (distortion + np.abs(fundamental - wanted) ** 2) / (4 * case.freq)
