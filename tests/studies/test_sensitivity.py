"""Sensitivity indices against closed forms and scipy's own estimates."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import allee_sym as al
from allee_sym.cli import main

parse = al.Model.parse
LINEAR = parse("x' = a + b + c; real a, b, c, x; x(0) = 0")
ISHIGAMI, ANGLES = "sin(a) + 7*sin(b)^2 + c^4*sin(a)/10", dict.fromkeys("abc", (-np.pi, np.pi))
LOGISTIC = parse("N' = r*N*(1 - N/K); aux share = N/K; N(0) = 1; r = 1; K = 10")


def numbers(mapping):
    return np.array(list(mapping.values()))


def ishigami():
    """Ishigami and Homma, "An importance quantification technique in uncertainty analysis for computer models"."""
    first, second, joint = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * np.pi**8 / 22500
    variance = first + second + joint
    return np.array([first, second, 0]) / variance, np.array([first + joint, second, joint]) / variance


def test_ishigamis_function_has_its_known_indices():
    s = al.sensitivity(LINEAR, ISHIGAMI, ANGLES, samples=2**14)
    np.testing.assert_allclose([numbers(s.first), numbers(s.total)], ishigami(), atol=0.003)
    assert (s.runs, s.failed, s.samples, s.notes, s.t) == (5 * 2**14, 0, 2**14, (), None)


def test_the_estimates_are_scipys_from_the_same_outputs():
    s = al.sensitivity(LINEAR, ISHIGAMI, ANGLES, samples=256)
    a, b, *mixed = s.values.reshape(256, 5).T[:, None]
    theirs = stats.sobol_indices(func={"f_A": a, "f_B": b, "f_AB": np.array(mixed)}, n=256)
    np.testing.assert_allclose([numbers(s.first), numbers(s.total)], [theirs.first_order, theirs.total_order])


def test_sobol_intervals_hold_the_truth_and_are_as_wide_as_scipys_bootstrap():
    studies = [al.sensitivity(LINEAR, ISHIGAMI, ANGLES, samples=256, seed=seed) for seed in range(60)]
    for kind, truth in zip(("first", "total"), ishigami(), strict=True):
        bounds = np.array([numbers(s.intervals[kind]) for s in studies])
        assert ((bounds[..., 0] <= truth) & (truth <= bounds[..., 1])).mean() > 0.93
    a, b, *mixed = studies[0].values.reshape(256, 5).T[:, None]
    theirs = stats.sobol_indices(func={"f_A": a, "f_B": b, "f_AB": np.array(mixed)}, n=256).bootstrap().total_order
    np.testing.assert_allclose(
        np.diff(numbers(studies[0].intervals["total"])).ravel() / 3.92, theirs.standard_error, rtol=0.2
    )


def test_a_simulated_product_has_the_indices_of_its_closed_form():
    """x(2) = x(0) exp(2a). For independent factors, each with mean m and variance v, S = (v/m^2)/spread."""
    s = al.sensitivity(parse("x' = a*x"), "x", {"a": (0, 1), "x": stats.gamma(4)}, t=2)
    relative = np.array([(np.e**4 - 1) / 4 / ((np.e**2 - 1) / 2) ** 2 - 1, 1 / 4])
    spread = np.prod(1 + relative) - 1
    np.testing.assert_allclose(numbers(s.first), relative / spread, atol=0.01)
    np.testing.assert_allclose(numbers(s.total), 1 - relative[::-1] / spread, atol=0.01)
    np.testing.assert_allclose(s.values, s.inputs["x"] * np.exp(2 * s.inputs["a"]), rtol=1e-7)


def normal_prcc(weights):
    """Jointly normal variables with correlation r have rank correlation (6/pi) asin(r/2)."""
    matrix = np.eye(len(weights) + 1)
    matrix[-1, :-1] = matrix[:-1, -1] = 6 / np.pi * np.arcsin(weights / np.linalg.norm(weights) / 2)
    inverse = np.linalg.inv(matrix)
    return -inverse[-1, :-1] / np.sqrt(inverse[-1, -1] * inverse.diagonal()[:-1])


def test_prcc_of_a_normal_sum_has_its_closed_form_and_intervals_that_hold_it():
    laws, truth = dict.fromkeys("abc", stats.norm()), normal_prcc(np.array([3, -1, 0.2]))
    s = al.sensitivity(LINEAR, "exp(3*a - b + c/5)", laws, method="prcc", samples=50_000)
    np.testing.assert_allclose(numbers(s.prcc), truth, atol=0.01)
    studies = (al.sensitivity(LINEAR, "3*a - b + c/5", laws, method="prcc", samples=400, seed=i) for i in range(100))
    bounds = np.array([numbers(each.intervals["prcc"]) for each in studies])
    assert 0.92 < ((bounds[..., 0] <= truth) & (truth <= bounds[..., 1])).mean() < 1


def test_with_one_input_prcc_is_spearmans_coefficient():
    s = al.sensitivity(LINEAR, "sin(3*a)", {"a": (0, 3)}, method="prcc", samples=40)
    theirs = stats.spearmanr(s.inputs["a"], s.values)
    assert (s.prcc["a"], s.p_values["a"]) == pytest.approx((theirs.statistic, theirs.pvalue))
    assert sorted(np.floor(s.inputs["a"] / 3 * 40)) == list(range(40)) and "explain only" in s.notes[0]
    with pytest.raises(al.UnsupportedError, match='method="sobol"'):
        s.first  # noqa: B018


def test_r0_needs_no_values_for_the_parameters_that_it_does_not_hold():
    sirs = parse("S' = -b*S*I + w*R; I' = b*S*I - g*I; R' = g*I - w*R")
    s = al.sensitivity(sirs, "b/g", {"b": (1, 2), "g": (1, 2)}, method="prcc")
    assert s.prcc["b"] > 0.9 and s.prcc["g"] < -0.9
    sis = parse("I' = b*I*(1 - I) - g*I")
    s = al.sensitivity(sis, al.reproduction_number(sis, "I"), {"b": (1, 2)}, parameters={"g": 4})
    assert str(s).startswith("Sobol indices of R0") and s.values == pytest.approx(s.inputs["b"] / 4)


def test_outputs_may_be_conditions_auxiliary_quantities_or_hold_time_and_fixed_parameters():
    share = al.sensitivity(LOGISTIC.at(K=5), "share*t*K", {"r": (0, 1)}, t=2, samples=16)
    np.testing.assert_allclose(share.values, 10 / (1 + 4 * np.exp(-2 * share.inputs["r"])), rtol=1e-6)
    above = al.sensitivity(LOGISTIC, "N > 5", {"r": (0, 2)}, t=np.log(9), samples=64)
    np.testing.assert_array_equal(above.values, above.inputs["r"] > 1)
    culled = al.sensitivity(LOGISTIC, "N", {"K": (1, 2)}, t=50, samples=16, pulses=[(50, {"N": "N/2"})])
    np.testing.assert_allclose(culled.values, culled.inputs["K"] / 2, rtol=1e-6)


def test_failed_runs_are_counted_and_reported():
    with pytest.warns(al.IncompleteWarning, match=r"runs failed, the first at a = 1\.0.*x blows up.*biased"):
        s = al.sensitivity(parse("x' = a*x^2; x(0) = 1"), "1/x", {"a": (0, 1.1)}, t=1, samples=256)
    assert s.failed == np.count_nonzero(s.inputs["a"] > 1) > 0 and f"{s.failed} of the 768 runs failed" in str(s)
    assert s.samples == np.count_nonzero((s.inputs["a"].reshape(256, 3) < 1).all(axis=1))
    with pytest.warns(al.IncompleteWarning, match="not a finite real number"):
        assert al.sensitivity(LINEAR, "sqrt(a)", {"a": (-1, 3)}, method="prcc", samples=100).failed == 25


def test_an_infinite_variance_is_flagged():
    assert "extreme runs" in al.sensitivity(LINEAR, "b/a^2", {"a": (0, 1), "b": (1, 2)}).notes[0]


def test_a_time_limit_leaves_the_samples_that_are_done():
    al.sensitivity(LOGISTIC, "N", {"r": (0, 1)}, t=1, samples=16)

    def stall(done, _):
        time.sleep(2 * (done > 3 * 256))

    with pytest.warns(al.IncompleteWarning, match="Only (256|512) of the 4,096 samples"):
        s = al.sensitivity(LOGISTIC, "N", {"r": (0, 1)}, t=1, timeout=2, progress=stall, threads=1)
    assert s.total["r"] == pytest.approx(1, abs=0.05)
    with pytest.raises(al.TimeLimitError):
        al.sensitivity(LOGISTIC, "N", {"r": (0, 1)}, t=1, timeout=0)


def test_results_depend_on_the_seed_alone():
    def study(**options):
        return al.sensitivity(LOGISTIC, "N", {"r": (0, 1), "K": (1, 5)}, t=3, samples=300, **options).values

    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_array_equal(study(executor=pool), study(threads=1))
    assert (study(seed=1) != study()).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ranges": {}}, "needs a range"),
        ({"ranges": {"k": (1, 2)}}, 'Did you mean "K"'),
        ({"ranges": {"K": (2, 1)}}, "lower first"),
        ({"ranges": {"K": (1, np.inf)}}, "must be finite"),
        ({"ranges": {"K": ((1, 2), 3)}}, r"must be \(low, high\)"),
        ({"ranges": {"K": stats.gamma}}, "gives no numbers"),
        ({"ranges": {"K": stats.norm(1)}}, r"values that the model allows. K = -\d\.\d+,"),
        ({"ranges": {"N": (-1, 1)}}, "cannot be negative"),
        ({"ranges": {"N": (1, 2)}, "output": "K"}, "of its start"),
        ({"ranges": {"r": (1, 2)}, "t": 100}, "no variation"),
        ({"ranges": {"K": (-2, -1)}}, "values that the model allows"),
        ({"t": None}, "Say when"),
        ({"t": [1, 2]}, "one time"),
        ({"output": "M"}, "not in the model"),
        ({"output": "sqrt(-K)"}, "Too few samples are left"),
        ({"method": "morris"}, '"sobol" or "prcc"'),
        ({"samples": 3}, "at least 9"),
        ({"samples": 10**13}, "GB of memory"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"parameters": {"r": [1, 2]}}, "give it a range"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(al.AlleeError, match=message):
        al.sensitivity(LOGISTIC, **{"output": "N", "ranges": {"K": (1, 2)}, "t": 1, "samples": 64} | options)


def test_the_figure_has_a_bar_for_each_index_with_the_largest_on_top():
    s = al.sensitivity(LINEAR, "a - 3*b", {"a": (0, 1), "b": (0, 1)})
    ax = al.plot.sensitivity(s)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0.9, 0.1] * 2, abs=0.005)
    assert [each.get_text() for each in ax.get_yticklabels()] == ["$b$", "$a$"] and ax.yaxis_inverted()


def test_the_command_prints_json_and_draws(tmp_path, capsys):
    (tmp_path / "sis.model").write_text("I' = b*I*(1 - I) - g*I; g = 1; I(0) = 0.1")
    common = ["sensitivity", str(tmp_path / "sis.model")]
    assert main([*common, "--infected", "I", "--ranges", "b=1:2", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["total"]["b"] == pytest.approx(1, abs=0.01)
    options = ["--ranges", "b=2:3", "g=1/2:1", "-t", "9", "--method", "prcc", "--plot", str(tmp_path / "bars.png")]
    assert main([*common, "I", *options]) == 0
    assert "I at t = 9" in capsys.readouterr().out and (tmp_path / "bars.png").stat().st_size > 1000
    assert main([*common, "--ranges", "b=1:2"]) == 2
