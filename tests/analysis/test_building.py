"""Scaling, networks of patches, and the fates of a start."""

import itertools
import json
import warnings

import numpy as np
import pytest
import sympy as sp
from helpers import CATALOGUE, by_name, floats, same
from scipy.optimize import fsolve

import allee_sym as al
from allee_sym.analysis.solvers import _boxed_points
from allee_sym.analysis.solvers._bounds import proved_bounds

LOCAL = al.Model.parse("x' = x*(1 - x)*(x/a - 1)")
THRESHOLDS = ["1/5", "3/10", "1/4", "7/20", "2/5"]
INVASION = {"x": 1, "y": 0}


@pytest.mark.parametrize(
    ("model", "left"),
    [
        (al.models.two_patch.at(m21="m12"), 3),
        (al.models.lotka_volterra, 1),
        (al.models.weak_allee, 3),
        (al.Model.parse("x' = a - b*x^2"), 0),
        (al.Model.parse("x' = r*x*(1 - (x/K)^theta) - h*(1 + sin(w*t))"), 3),
        (al.Model.parse("x' = b*x - x^2\nreal b"), 1),  # a parameter of either sign is no unit
    ],
)
def test_scaling_removes_as_many_parameters_as_it_can(model, left):
    assert len(al.nondimensionalize(model).model.parameters) == left


@pytest.mark.parametrize("model", [each for each in CATALOGUE if each.initial], ids=by_name)
def test_a_scaled_run_maps_back_to_the_original(model):
    scaling = al.nondimensionalize(model)
    run = scaling.back(al.simulate(scaling.model, t=3, method="DOP853"))
    assert run.values == pytest.approx(al.simulate(model, t=run.t, method="DOP853").values, rel=1e-5)


def test_chosen_scales_are_used_and_results_map_back():
    model = al.models.weak_allee
    a, A, b, C1, C2, K = (model[name] for name in ("a", "A", "b", "C1", "C2", "K"))
    scaling = al.nondimensionalize(model, {"X": "b/C2", "t": "1/b"}, names={"K": "kappa"})
    assert (scaling.scales["X"], scaling.groups["kappa"]) == (b / C2, C2 * K / b)
    e = al.equilibria(scaling.model).interior[0]
    assert same(scaling.back(e)["Y"], a * b * (K * C2 - b) / (C1 * C2 * K * (b + A * C2)))
    assert al.verify(model, sp.Equivalent(scaling.back(e.exists), C2 * K > b)).status == "proved"
    with pytest.raises(al.ModelError, match="units of X"):
        al.nondimensionalize(model, {"X": "a"})


def test_two_patches_are_the_catalogues_model():
    built = al.patches(LOCAL, "chain 2", vary=["a"])
    renamed = {
        built[new]: al.models.two_patch_scaled[old]
        for new, old in {"x_1": "x", "x_2": "y", "a_1": "a1", "a_2": "a2", "m": "m"}.items()
    }
    assert all(map(same, (each.xreplace(renamed) for each in built.rhs), al.models.two_patch_scaled.rhs))


def test_every_way_to_give_a_graph_agrees():
    ring = al.patches(LOCAL, "ring 3")
    assert ring == al.patches(LOCAL, [(1, 2), (2, 3), (3, 1)]) == al.patches(LOCAL, np.ones((3, 3)) - np.eye(3))
    one_way = al.patches(al.Model.parse("u' = 0\nv' = 0"), [[0, 2], [0, 0]], migration={"v": "D"})
    assert one_way.rhs == (0, -2 * one_way["D"] * one_way["v_1"], 0, 2 * one_way["D"] * one_way["v_1"])


@pytest.mark.parametrize(
    "options",
    [
        {"graph": "star 3"},
        {"graph": [[0, 1], [1, 2]]},
        {"graph": [(0, 2)]},
        {"graph": [(0, 1, -1)]},
        {"graph": 3, "vary": {"a": [1, 2]}},
    ],
)
def test_a_bad_network_is_refused(options):
    with pytest.raises(al.ModelError):
        al.patches(LOCAL, **options)


def network(shape, count):
    model = al.patches(LOCAL, f"{shape} {count}", migration="1/100", vary={"a": THRESHOLDS[:count]})
    return model.at(model.values)


@pytest.mark.parametrize(("shape", "count"), [("chain", 4), ("ring", 4), ("chain", 5)])
def test_each_uncoupled_equilibrium_continues_to_a_certified_one(shape, count):
    model = network(shape, count)
    found = al.equilibria(model)
    assert (len(found), sum(bool(each.stable) for each in found), found.complete) == (3**count, 2**count, True)
    rates = sp.lambdify([model.states], model.rhs)
    uncoupled = itertools.product(*((0, float(sp.S(a)), 1) for a in THRESHOLDS[:count]))
    assert all(
        abs(floats(found) - fsolve(rates, start, xtol=1e-11)).max(axis=1).min() < 1e-8 for start in list(uncoupled)[::7]
    )
    assert next(e for e in found if min(e.approx().values()) == 1).point == dict.fromkeys(model.states, 1)
    assert abs(model.rhs[0].xreplace({s: sp.Float(v, 60) for s, v in found[7].approx(60).items()})) < 1e-55


@pytest.mark.parametrize(
    "model",
    [
        network("ring", 3),
        al.patches(
            al.Model.parse("n' = n*(1 - n/k) - p*n/(n + 1)\np' = p*(2*n/(n + 1) - 1)"), 2, migration="1/10", vary=["k"]
        ).at(k_1=2, k_2=5),
        al.patches(LOCAL.at(a="1/4"), 2, migration="3/8"),  # a triple root, which intervals must hand over
    ],
)
def test_intervals_agree_with_elimination(model, monkeypatch):
    exact = al.equilibria(model)
    assert (floats(exact) < proved_bounds(model)).all()
    monkeypatch.setattr(_boxed_points, "is_large", lambda _: True)
    boxed = al.equilibria(model)
    assert boxed.complete and floats(boxed) == pytest.approx(floats(exact), abs=1e-14)
    assert sorted(each.kind for each in boxed) == sorted(each.kind for each in exact)


def test_no_bound_is_claimed_where_equilibria_may_be_far_away():
    assert proved_bounds(al.Model.parse("x' = x*(1 - x + 0.999*y)\ny' = y*(1 - y + x)")) is None


def test_a_start_tips_at_a_fold_and_not_at_a_smooth_change():
    (tip,) = al.tipping(al.Model.parse("x' = x*(1 - x) - h*x/(x + 0.01)"), {"x": 1}, {"h": (0, 1)})
    assert tip.value == pytest.approx(0.505**2, abs=1e-6) and tip.below["x"] > 0.49 > 1e-6 > tip.above["x"]
    smooth = al.Model.parse("x' = x*(1 - x - h)")
    assert al.tipping(smooth, {"x": 1}, {"h": (0, 2)}) == ()
    assert al.tipping(smooth, {"x": 1}, {"h": (0, 2)}, outcome="x < 0.3")[0].value == pytest.approx(0.7)


def test_a_start_tips_where_the_threshold_passes_it():
    assert [each.value for each in al.tipping(LOCAL, {"x": 0.3}, {"a": (0.1, 0.9)})] == pytest.approx([0.3])


def test_the_scatter_of_a_cycles_mean_is_no_tip():
    model = al.Model.parse("x' = x*(x - 1/5)*(1 - x) - x*y; y' = y*(x - m)")
    (tip,) = al.tipping(model, {"x": 0.6, "y": 0.1}, {"m": (0.3, 1.2)})
    # y'/y = x - m averages to zero over a cycle.
    assert tip.above["x"] == pytest.approx(tip.value, abs=1e-3) and tip.below["x"] < 1e-9


def test_containment_ends_at_the_exact_fold():
    model = al.models.two_patch_scaled
    (tip,) = al.tipping(model, INVASION, {"m": (0, 1)})
    assert min(abs(each.approx()["m"] - tip.value) for each in al.bifurcations(model, {"m": (0, 1)}).points) < 1e-6


def test_fates_name_only_what_holds_to_the_end():
    model = al.Model.parse("x' = r*x*(1 - x)*(x - a)")
    found = al.fates(model, {"x": 0.5}, {"a": [0.2, 0.5, 0.8], "r": [1, 2]}, {"lost": "x < 0.01", "full": "x > 0.99"})
    assert found.labels.tolist() == [[1, 1], [-1, -1], [0, 0]]
    assert [each.get_text() for each in al.plot.fates(found).get_legend().texts] == ["lost", "full", "unresolved"]


def test_a_slow_decline_is_not_called_persistence():
    model, outcomes = al.Model.parse("N' = r*N*(1 - N)*(4*N - 1)"), {"lost": "N < 0.001", "persists": "N > 0.001"}
    assert al.fates(model, {"N": 0.2}, {"r": [0.001, 1, 2]}, outcomes).labels.tolist() == [0, 0, 0]


def test_fates_that_time_did_not_reach_are_unresolved():
    with pytest.warns(al.IncompleteWarning):
        found = al.fates(al.models.weak_allee, None, {"K": [4, 5]}, {"alive": "X > 0"}, t=1e9, timeout=0.3)
    assert found.labels.tolist() == [-1, -1]


def test_the_spikes_of_a_long_cycle_are_no_tip():
    assert al.tipping(al.models.weak_allee, None, {"K": (2, 8)}) == ()


def test_a_wide_range_hides_no_tipping_point():
    budworm = al.Model.parse("N' = N*(1 - N/K)/2 - N^2/(1 + N^2)")
    # At a fold r = 2 N^3/(1 + N^2)^2 and K = 2 N^3/(N^2 - 1).
    size = max(root.real for root in np.roots([1, -4, 2, 0, 1]))
    found = al.tipping(budworm, {"N": 100}, {"K": (1, 400)})
    assert [each.value for each in found] == pytest.approx([2 * size**3 / (size**2 - 1)], rel=1e-5)


@pytest.mark.parametrize(
    ("text", "count"),
    [("x' = b*x^n/(K^n + x^n) - d*x", 2), ("x' = b*K^n*x/(K^n + x^n) - d*x", 2), ("N' = r*N*(log(K) - log(N))", 0)],
)
def test_units_cancel_in_symbolic_powers_and_in_logarithms(text, count):
    assert len(al.nondimensionalize(al.Model.parse(text)).model.parameters) == count


def test_back_takes_a_condition_in_text_and_refuses_an_implicit_point():
    model = al.Model.parse("N' = r*N*(1 - N/K) - B*N^2/(A^2 + N^2)")
    scaling = al.nondimensionalize(model, {"N": "A", "t": "A/B"})
    assert scaling.back("Khat > 3") == (model["K"] / model["A"] > 3)
    with pytest.raises(al.UnsupportedError, match="no closed form"):
        scaling.back(al.equilibria(scaling.model).interior[0])


def test_a_parameter_that_is_switched_off_is_not_scaled_away():
    model = al.Model.parse("x' = r*x*(1 - x/K) - h*x\nr = 0, K = 2, h = 3\ninit x = 1")
    scaling = al.nondimensionalize(model)
    assert scaling.back(al.simulate(scaling.model, t=3)).final["x"] == pytest.approx(np.exp(-3))


def test_named_patches_are_numbered_as_they_appear():
    chain = al.patches(al.Model.parse("x' = 0"), [("north", "middle"), ("middle", "south")], migration=1)
    assert chain.rhs[1] == chain["x_1"] - 2 * chain["x_2"] + chain["x_3"]


def test_a_fraction_within_a_fraction_on_a_network_gives_its_equilibria_or_says_it_may_not():
    local = al.Model.parse("x' = x*(1 - x)/(1 + 1/(1 + x)) - x/4")
    with warnings.catch_warnings(action="ignore", category=al.IncompleteWarning):
        found = al.equilibria(al.patches(local, "chain 4", migration="1/100"), timeout=1)
    assert len(found) == 2 or not found.complete


def test_the_answers_are_decided():
    verdicts = {each["id"]: each["status"] for each in json.loads(al.audit(al.papers.answers()).to_json())}
    assert {name for name, status in verdicts.items() if status != "proved"} == {"conclusion/1a", "conclusion/1c"}
    assert verdicts["conclusion/1a"] == verdicts["conclusion/1c"] == "refuted"


@pytest.mark.parametrize(
    ("assumption", "is_kept"),
    [
        ("r*K > 4*h", True),
        ("r*(r*K - 4*h) > 0", True),
        ("log(r*K/h) > 0", True),
        ("K > h", False),
        ("r*(K - h) > 0", False),
        ("(K - h)/r > 0", False),
        ("log(K/h) > 0", False),
    ],
)
def test_an_assumption_is_scaled_only_if_its_units_agree(assumption, is_kept):
    # K > h says nothing of the one group h/(r*K), since r may be anything.
    model = al.Model.parse(f"x' = r*x*(1 - x/K) - h\nassume {assumption}")
    assert bool(al.nondimensionalize(model).model.assumptions) == is_kept


def test_a_whole_number_over_its_unit_need_not_be_whole():
    x, r, K = sp.symbols("x r K")
    quota, power = sp.symbols("quota power", integer=True, positive=True)
    model = al.Model({x: r * x * (1 - (x / K) ** power) - quota}, values={r: 1, K: 10, quota: 1, power: 2})
    scaled = al.nondimensionalize(model).model
    assert scaled.values["quotahat"] == sp.Rational(1, 10)
    assert scaled["quotahat"].is_positive and scaled["power"].is_integer
