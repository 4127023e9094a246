"""Diagrams and maps by continuation agree with the exact ones, and with formulas derived by hand."""

import json
import pickle
from functools import cache

import numpy as np
import pytest

import allee_sym as al
from allee_sym._errors import TimeLimitError
from allee_sym.studies.diagrams import _diagram, _map

parse = al.Model.parse
IVLEV = "x' = x*(1 - x/K) - y*(1 - exp(-x)); y' = y*(1 - exp(-x) - d); K = 2; d = 0.5"
REPRESSILATOR = "x' = a/(1 + z^3) - b*x; y' = a/(1 + x^3) - b*y; z' = a/(1 + y^3) - b*z; b = 1"
RATIONAL = {
    "Bazykin": (
        "x' = x - x*y/(1 + a*x) - 0.01*x^2; y' = -y + x*y/(1 + a*x) - d*y^2",
        {"a": (0, 1), "d": (0, 1)},
    ),
    "toggle switch": ("x' = a/(1 + y^3) - x; y' = b/(1 + x^3) - y", {"a": (0, 10), "b": (0, 10)}),
    "symmetric switch": ("x' = a/(1 + y^2) - b*x; y' = a/(1 + x^2) - b*y", {"a": (0.5, 5), "b": (0.5, 2)}),
}


@cache
def ivlev_map():
    return al.regimes(parse(IVLEV), {"K": (0, 8), "d": (0, 1.2)})


def too_slow(*_):
    raise TimeLimitError("out of time")


def portrait(region):
    return sorted(each[1:] for each in region._portrait)


@pytest.mark.parametrize("name", RATIONAL)
def test_a_traced_map_agrees_with_the_exact_one(name):
    text, ranges = RATIONAL[name]
    exact, traced = (al.regimes(parse(text), ranges, method=each) for each in ("exact", "numerical"))
    assert exact.certified and not traced.certified and not traced.complete
    assert sorted(map(portrait, traced.regions)) == sorted(map(portrait, exact.regions))
    for one, other in ((exact, traced), (traced, exact)):
        assert all(portrait(other.region_at(each.sample)) == portrait(each) for each in one.regions)
    assert {each.kind for each in traced.curves} == {each.kind for each in exact.curves}
    found, expected = (sorted((p.kind, *p.approx().values()) for p in each.points) for each in (traced, exact))
    assert [each[0] for each in found] == [each[0] for each in expected]
    assert np.allclose([each[1:] for each in found], [each[1:] for each in expected], rtol=1e-5)


def test_ivlevs_curves_are_those_found_by_hand():
    curves = {each.kind: each.arcs[0].T for each in ivlev_map().curves}
    K, d = curves["transcritical"]
    assert np.allclose(d, 1 - np.exp(-K))
    K, d = curves["hopf"]
    x = -np.log(1 - d)  # the top of the prey's nullcline
    assert np.allclose((1 - 2 * x / K) * d, x * (1 - x / K) * (1 - d))
    assert "not rational" in ivlev_map().reason and "Not certified" in repr(ivlev_map())


def test_slow_algebra_gives_way_to_continuation(monkeypatch):
    # At the Hopf point the loop's gain 3u/(1 + u) is 2, with u = x^3, and a/b = x(1 + u).
    ratio = 3 * 2 ** (1 / 3)
    monkeypatch.setattr(_map, "exact_regimes", too_slow)
    monkeypatch.setattr(_diagram, "special_points", too_slow)
    diagram = al.bifurcations(parse(REPRESSILATOR), {"a": (1, 10)})
    (hopf,) = diagram.points
    assert (hopf.criticality, hopf.approx()["a"]) == ("supercritical", pytest.approx(ratio))
    found = al.regimes(parse(REPRESSILATOR), {"a": (1, 10), "b": (0.5, 2)})
    ((a, b),) = (each.arcs[0].T for each in found.curves)
    assert np.allclose(a / b, ratio)
    assert all("too slow" in each.reason and not each.certified for each in (diagram, found))
    with pytest.raises(TimeLimitError):
        al.bifurcations(parse(REPRESSILATOR), {"a": (1, 10)}, method="exact")


def test_a_hopeless_ring_is_traced_at_once():
    ring = parse("; ".join(f"x{i}' = a/(1 + x{(i - 1) % 5}^3) - x{i}" for i in range(5)))
    diagram = al.bifurcations(ring, {"a": (0.5, 5)})
    u = 1 / (3 * np.cos(np.pi / 5) - 1)  # the secant condition: the gain 3u/(1 + u) is sec(pi/5)
    assert [each.approx()["a"] for each in diagram.points] == pytest.approx([u ** (1 / 3) * (1 + u)])
    assert "too high a degree" in diagram.reason


def test_a_traced_map_keeps_to_the_assumptions():
    found = al.regimes(parse("x' = a - b*exp(x); assume a < 2*b"), {"a": (0, 3), "b": (0.1, 2)})
    assert [len(found.region_at(a=a, b=1).equilibria) for a in (0.5, 1.5)] == [0, 1]
    assert found.region_at(a=2.5, b=1) is None
    assert [each.kind for each in found.curves] == ["boundary"]


def test_a_continuum_is_owned_up_to():
    closed = parse("x' = a*y - b*x*exp(y); y' = b*x*exp(y) - a*y")
    assert "continuum" in al.regimes(closed, {"a": (1, 2), "b": (1, 2)}).reason


def test_a_traced_map_can_be_drawn_and_stored():
    loaded = pickle.loads(pickle.dumps(ivlev_map()))
    assert repr(loaded) == repr(ivlev_map())
    assert [each.stable for each in loaded.region_at(K=7, d=0.5).equilibria.interior] == [False]
    ax = al.plot.regimes(loaded)
    assert {each.get_text() for each in ax.texts} == {"[0]", "[1]", "[2]"}
    assert "traced numerically" in [each.get_text() for each in ax.get_legend().texts]


def test_a_report_holds_a_traced_map(tmp_path):
    report = al.report(parse("x' = a - b*exp(x); a = 2; b = 1"), ranges={"a": (0, 3), "b": (0.1, 2)})
    report.save(tmp_path / "report.json")
    data = json.loads((tmp_path / "report.json").read_text())["regime_map"]
    (curve,) = data["curves"]
    assert (data["certified"], curve["equation"]) == (False, None)
    assert np.allclose(*np.transpose(curve["arcs"][0]), atol=1e-3)


def test_a_closed_epidemic_is_traced_on_its_level_set():
    sirs = parse("S' = R - b*S*I; I' = b*S*I - r*I; R' = r*I - R; r = 1.5; init S = 0.9, I = 0.1, R = 0")
    (invasion,) = al.bifurcations(sirs, {"b": (0, 3)}, totals=True, method="numerical").points
    assert (invasion.kind, invasion.approx()["b"]) == ("transcritical", pytest.approx(1.5))


def test_an_unknown_method_is_explained():
    with pytest.raises(al.AlleeError, match='"auto", "exact" or "numerical"'):
        al.bifurcations(al.models.weak_allee, {"K": (1, 2)}, method="fast")
