"""Generated problems with exact solutions: the limit is the viscosity solution, however the problem is put."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from references.wedges import KINDS, SPELLINGS, Units, draw

SEEDED = {"derandomize": True, "deadline": None, "database": None}
OPTIONS = [{}, {"quadrature": "linear"}, {"order": 2}, {"integrator": "ssprk104"}, {"scheme": "monotone"}]


def drawn(seed, ndim):
    random = np.random.default_rng([seed, ndim])
    return random, draw(random, ndim, KINDS[seed % len(KINDS)])


def any_units(random, ndim):
    return Units(10 ** random.uniform(-9, 9, ndim), *10 ** random.uniform(-9, 9, 2))


def check_against_first_order(seed, ndim, cells, cfls, spellings=SPELLINGS, options=({},), factor=1.25):
    random, wedge = drawn(seed, ndim)
    how = str(random.choice(spellings)), any_units(random, ndim), int(random.choice([2, 3, 17]))
    bound, chosen = wedge.errors(wedge.lax_friedrichs(cells)).max(), options[random.integers(len(options))]
    ratios = [wedge.errors(wedge.solve(cells, *how, cfl=cfl, **chosen)).max() / (bound + 1e-9) for cfl in cfls]
    print(f"{ndim}D, seed {seed}, {how[0]} {chosen}: {np.round(ratios, 2)} of first order's error")
    assert max(ratios) <= factor, (wedge.template, how, chosen)


def check_units(seed, ndim, cells, spelling, cfl):
    wedge = drawn(seed, ndim)[1]
    plain = wedge.solve(cells, spelling, cfl=cfl)
    for units in (Units(**{name: factor}) for name in Units._fields for factor in (1e-9, 1e9)):
        moved = np.abs(wedge.solve(cells, spelling, units, cfl=cfl) - plain).max() / np.ptp(plain)
        print(f"{ndim}D, seed {seed}, {spelling}, {units}: moved by {moved:.1e} of the range")
        assert moved <= 1e-5, (wedge.template, units)


@settings(max_examples=12, **SEEDED)
@given(st.integers(0, 2**32), st.sampled_from([(1, 800), (1, 800), (2, 48)]), st.sampled_from([0.5, 1, 2]))
@pytest.mark.study
def test_a_wedge_is_as_near_as_with_first_order(seed, size, cfl):
    """Functions need no compiling. On these coarse meshes, where the kink falls in its cell still counts."""
    check_against_first_order(seed, *size, [cfl], ("function", "plugin"), OPTIONS, factor=1.5)


@settings(max_examples=4, **SEEDED)
@given(st.integers(0, 2**32), st.sampled_from([(1, 200), (2, 24)]), st.sampled_from([1, 2]))
@pytest.mark.study
def test_units_do_not_matter(seed, size, cfl):
    check_units(seed, *size, "function", cfl)


@pytest.mark.study
def test_spellings_agree():
    wedge = drawn(2, 2)[1]
    text, *others = (wedge.errors(wedge.solve(60, spelling)).max() for spelling in SPELLINGS)
    assert wedge.game and all(text / 2 < other < 2 * text for other in others)


@pytest.mark.study
@pytest.mark.parametrize("seed", range(240))
def test_wedges_in_one_dimension(seed):
    check_against_first_order(seed, 1, 6400, [0.5, 1, 2], factor=1.5)


@pytest.mark.study
@pytest.mark.parametrize("seed", range(60))
def test_wedges_in_two_dimensions(seed):
    check_against_first_order(seed, 2, 400, [0.5, 1, 2])


@pytest.mark.study
@pytest.mark.parametrize(("ndim", "cells"), [(1, 1600), (2, 100), (3, 40)])
@pytest.mark.parametrize("seed", range(1000, 1012))
def test_wedges_with_any_options(seed, ndim, cells):
    check_against_first_order(seed, ndim, cells, [0.5, 1, 2], options=OPTIONS, factor=1.5)


@pytest.mark.study
@pytest.mark.parametrize("seed", range(30))
def test_wedges_in_any_units(seed):
    check_units(seed, *[(1, 800), (2, 60)][seed % 2], SPELLINGS[seed % 5], [0.5, 1, 2][seed // 10])


@pytest.mark.study
def test_a_shock_is_as_sharp_as_with_first_order():
    """H is piecewise linear, and Lax-Friedrichs is all but exact at this kink."""
    check_against_first_order(51, 1, 1600, [0.5, 1, 2], ("function",))


@pytest.mark.study
def test_a_fan_in_a_long_step_does_not_magnify_rounding_errors():
    check_units(22, 1, 800, "function", 2)


@pytest.mark.study
def test_a_kink_that_enters_by_an_open_side_does_not_feed_on_itself():
    check_against_first_order(1008, 3, 40, [0.5])
