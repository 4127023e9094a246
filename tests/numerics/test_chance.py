"""Random harvests and noise, against cases with known answers."""

import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats

import allee_sym as al

STILL = al.Model.parse("x' = r*x\nr = 0")


def test_the_third_halving_comes_at_a_gamma_time():
    runs = al.stochastic(STILL, {"x": 1}, 4, runs=4000, harvest=(0.5, {"x": 0.5}), extinct_below={"x": 0.2})
    low, high = runs.interval(0.999)
    assert low < stats.poisson.sf(2, 2) < high
    arrival = stats.gamma(3, scale=2)
    assert stats.kstest(runs.extinction_times[runs.extinct], lambda t: arrival.cdf(t) / arrival.cdf(4)).pvalue > 1e-3
    assert runs.interval() == pytest.approx(tuple(stats.binomtest(int(runs.extinct.sum()), 4000).proportion_ci()))


@pytest.mark.parametrize(("fraction", "mean"), [((0.1, 0.5), 0.3), (stats.beta(2, 6), 0.25)])
def test_random_fractions_and_two_kinds_of_event_give_the_known_mean(fraction, mean):
    harvest = [(1, {"x": fraction}), (0.5, {"x": 0.1})]
    runs = al.stochastic(STILL, {"x": 1}, [0, 1, 2], runs=4000, harvest=harvest, parameters={"r": 0.2})
    assert runs["x"].mean(axis=0) == pytest.approx(np.exp((0.2 - mean - 0.05) * runs.t), abs=0.03)


def test_first_passage_of_geometric_brownian_motion_needs_no_small_step():
    sigma, drift, depth, end = 0.5, 0.1 - 0.125, math.log(0.3), 10
    runs = al.stochastic(
        STILL, {"x": 1}, [end], runs=20_000, noise={"x": sigma}, extinct_below={"x": 0.3}, parameters={"r": 0.1}, step=2
    )
    reflected = math.exp(2 * drift * depth / sigma**2)
    near, far = (stats.norm.cdf((depth + sign * drift * end) / (sigma * end**0.5)) for sign in (-1, 1))
    low, high = runs.interval(0.999)
    assert low < near + reflected * far < high


def test_noisy_logistic_growth_settles_to_its_gamma_law():
    runs = al.stochastic(al.Model.parse("x' = x*(1 - x)"), {"x": 1}, [15], runs=2000, noise={"x": 0.5}, step=0.1)
    assert stats.kstest(runs["x"][:, 0], stats.gamma(7, scale=1 / 8).cdf).pvalue > 1e-3


def test_a_long_run_does_not_lengthen_the_step_past_the_models_own_time():
    model = al.Model.parse("x' = 50*x*(1 - x)")
    runs = al.stochastic(model, {"x": 1}, [20], runs=200, noise={"x": 2}, extinct_below={"x": 0.05})
    # The stationary law is gamma with shape 24, which puts 1e-22 of its mass below the level.
    assert runs.probability == 0 and runs.step == pytest.approx(0.002)


def test_without_a_level_there_is_no_probability():
    runs = al.stochastic(STILL, {"x": 1}, 5, runs=5, harvest=(1, {"x": 0.9}))
    assert "probability" not in repr(runs)
    with pytest.raises(al.UnsupportedError, match="extinct_below"):
        runs.interval()


def test_a_decline_between_harvests_is_timed_exactly():
    runs = al.stochastic(
        al.Model.parse("x' = -x"), {"x": 1}, 9, runs=3, harvest=(1, {"x": 0}), extinct_below={"x": 0.01}
    )
    assert runs.extinction_times == pytest.approx([math.log(100)] * 3)
    assert np.isnan(runs["x"][:, runs.t > 4.7]).all() and np.isfinite(runs["x"][:, runs.t < 4.6]).all()


def test_a_seed_gives_the_same_runs_whatever_the_workers():
    def values(**options):
        chance = {"harvest": (0.3, {"X": (0, 0.8)}), "noise": {"Y": 0.2}, "extinct_below": {"X": 0.05}, "step": 0.5}
        return al.stochastic(al.models.weak_allee, {"X": 2, "Y": 1}, [5, 10], runs=2500, **chance, **options).values

    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for other in (values(threads=3), values(executor=pool)):
            assert np.array_equal(values(threads=1), other, equal_nan=True)
    assert not np.array_equal(values(), values(seed=1), equal_nan=True)


def test_failed_runs_count_for_neither_fate():
    runs = al.stochastic(al.Model.parse("x' = x^2"), {"x": 1}, 5, runs=10, extinct_below={"x": 0.1})
    assert runs.interval() == (0, 1) and "10 runs failed" in repr(runs)


@pytest.mark.parametrize(
    "options",
    [
        {"harvest": (1, {"x": 1.5})},
        {"harvest": 3},
        {"harvest": (1, {"x": stats.norm()})},
        {"noise": 0.1},
        {"runs": 0},
        {"step": 0},
        {"extinct_below": {"x": 0}},
    ],
)
def test_bad_input_is_refused(options):
    with pytest.raises(al.ModelError):
        al.stochastic(STILL, {"x": 1}, **options)
