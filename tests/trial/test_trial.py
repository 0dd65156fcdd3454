from dataclasses import replace

import numpy as np
import pytest

from hjframe_plugins import Navigation
from trial.answers import hopf
from trial.case import Case, at, problem
from trial.families import FAMILIES, SEEDS, generate, run
from trial.verdict import Wrong, judge


@pytest.mark.parametrize("family", FAMILIES)
def test_the_first_two_problems_of_a_family_are_right(family):
    wrong, errors = run(family, range(2))
    assert not wrong
    assert np.isfinite(errors).any()


@pytest.mark.study
def test_at_most_one_problem_in_a_hundred_is_wrong_and_none_blows_up():
    count = len(FAMILIES) * len(SEEDS)
    wrong = {description: reason for family in FAMILIES for description, reason in run(family, SEEDS)[0].items()}
    assert count >= 500
    assert not {description for description, reason in wrong.items() if reason.startswith("blow-up")}
    assert len(wrong) <= count / 100, wrong


def test_a_seed_gives_one_problem_with_a_description_of_one_line():
    for family, generators in FAMILIES.items():
        first, again = ([str(generate(family, seed)) for seed in range(2 * len(generators))] for _ in range(2))
        assert first == again
        assert len(set(first)) == len(first)
        assert "\n" not in "".join(first)


@pytest.mark.parametrize("ndim", [2, 3])
def test_hopfs_formula_gives_the_distance_to_a_ball(ndim):
    y = np.random.default_rng(0).uniform(-2, 2, (500, ndim))
    exact = np.maximum(np.linalg.norm(y, axis=1) - 0.5, 0)
    assert np.abs(hopf(y, lambda q: np.full(len(q), 0.5)) - exact).max() < (1e-6 if ndim == 2 else 3e-3)


def test_hopfs_formula_gives_the_distance_to_a_tilted_square():
    y = np.random.default_rng(0).uniform(-2, 2, (500, 2))
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    exact = np.linalg.norm(np.maximum(np.abs(y @ turn) - 0.5, 0), axis=1)
    assert np.abs(hopf(y, lambda q: 0.5 * np.abs(q @ turn).sum(axis=1)) - exact).max() < 2e-4


DISC = "hypot(x, y) - 0.5"
AT_REST = Case(problem("0", DISC, "periodic"), 1, ["2*s"] * 2, 40, lambda *x: at(DISC, x), (-0.5, 3), has_front=True)


def solver_with(error):
    """One that is off by error(x, y, h), and whose monotone scheme is off by half a cell."""

    def solve(case, grid, scheme="auto", **_):
        x, y = np.meshgrid(*grid.axes, indexing="ij")
        exact, h = case.exact(x, y), x[1, 0] - x[0, 0]
        return exact, exact + (h / 2 if scheme == "monotone" else error(x, y, h))

    return solve


@pytest.mark.parametrize(("error", "cells"), [(lambda x, y, h: h, 1), (lambda x, y, h: 5e-4, 0.01)])
def test_a_falling_or_negligible_error_is_right(error, cells):
    assert judge(AT_REST, solver_with(error)) == pytest.approx(cells, rel=0.01)


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (lambda x, y, h: 0.005 + h**3, "stall"),
        (lambda x, y, h: 2 * h, "worse than first order"),
        (lambda x, y, h: np.where(np.hypot(x - 2, y) < h / 2, -1.6, 0), "false region"),
        (lambda x, y, h: np.where(np.hypot(x, y) < h / 2, -0.5, 0), "out of range"),
        (lambda x, y, h: np.where(x > 1.9, 1 / h**2, 0), "blow-up"),
        (lambda x, y, h: np.where(x > 1.9, np.nan, 0), "blow-up"),
        (lambda x, y, h: h.no_such_attribute, "raised"),
    ],
)
def test_each_kind_of_fault_is_caught(error, reason):
    with pytest.raises(Wrong, match=f"^{reason}"):
        judge(AT_REST, solver_with(error))


def test_where_the_data_does_not_determine_phi_only_a_false_region_counts():
    case = replace(AT_REST, determined=lambda x, y: x < 1)
    assert judge(case, solver_with(lambda x, y, h: np.where(x > 1, -0.3, 0))) == 0
    with pytest.raises(Wrong, match=r"^false region"):
        judge(case, solver_with(lambda x, y, h: np.where(x > 1, -0.7, 0)))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.first_case_only
def test_a_front_that_is_a_half_too_fast_is_wrong(seed, monkeypatch):
    monkeypatch.setattr("trial.ways.Navigation", lambda speed, current: Navigation(f"1.5*{speed}", current))
    with pytest.raises(Wrong, match="cells out"):
        generate("ways", seed).judge()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.study
def test_a_run_on_a_domain_that_stops_halfway_is_wrong(seed):
    with pytest.raises(Wrong):
        replace(case := generate("domains", seed), end=case.end / 2).judge()


@pytest.mark.parametrize("family", [family for family in FAMILIES if family not in ("ways", "domains")])
@pytest.mark.first_case_only
def test_a_solver_that_does_nothing_is_wrong(family):
    def idle(case, grid, **_):
        initial = at(case.problem.keywords.get("initial") or case.problem.keywords["target"], grid.points.T).T
        return initial, initial

    for seed in range(len(FAMILIES[family])):
        with pytest.raises(Wrong):
            judge(generate(family, seed), idle)
