"""Cycles and basins, mostly on systems built so that the answer is known in closed form."""

import math

import numpy as np
import pytest
import sympy as sp
from helpers import FOOD_CHAIN
from scipy.integrate import solve_ivp

import allee_sym as al
from allee_sym.numerics.continuation import _flow

x, y, z, mu = sp.symbols("x y z mu", real=True)
u, v = x - 3, y - 3
SQUARE = u**2 + v**2
STRONG_ALLEE = al.Model.parse("x' = x*(x - 1/5)*(1 - x) - x*y\ny' = y*(x - m)")


def polar(growth, turning=1):
    """r' = r*growth and theta' = turning, about (3, 3)."""
    return {x: u * growth - v * turning, y: v * growth + u * turning}


BAUTIN = al.Model(polar(mu + SQUARE - SQUARE**2))


def test_the_published_rosenzweig_macarthur_cycle():
    (cycle,) = al.cycles(al.Model.parse("n' = n*(1 - n/4) - p*n/(n + 1)\np' = p*(2*n/(n + 1) - 1)"))
    assert cycle.period == pytest.approx(13.07809901, abs=1e-8)
    assert cycle.multipliers == pytest.approx([0.1999702, 1], abs=1e-7)
    assert cycle.stable is True and cycle.certified is False


def test_nested_cycles_have_their_ranges_and_multipliers():
    inner, outer = sorted(al.cycles(BAUTIN, parameters={"mu": "-3/16"}), key=lambda each: each.range["x"][1])
    for cycle, square in ((inner, 1 / 4), (outer, 3 / 4)):
        assert cycle.period == pytest.approx(2 * math.pi)
        assert cycle.range["y"] == pytest.approx((3 - square**0.5, 3 + square**0.5), abs=1e-8)
        assert np.prod(cycle.multipliers) == pytest.approx(math.exp(4 * math.pi * square * (1 - 2 * square)))
    assert (inner.stable, outer.stable) == (False, True)
    assert [line.get_linestyle() for line in al.plot.cycles(al.cycles(BAUTIN, parameters={"mu": 1})).lines] == ["-"]


def test_an_absent_species_that_can_invade_makes_a_cycle_unstable():
    (cycle,) = al.cycles(al.Model(polar(1 - SQUARE) | {z: z * (x - sp.Rational(29, 10))}))
    assert cycle.multipliers == pytest.approx([math.exp(-4 * math.pi), 1, math.exp(math.pi / 5)], rel=1e-6)
    assert (cycle.stable, cycle.range["z"]) == (False, (0, 0))


def test_a_centres_orbits_are_not_limit_cycles():
    found = al.cycles(al.models.lotka_volterra)
    assert not found and "centre" in found.reason


def test_shooting_works_without_the_compiler(monkeypatch):
    monkeypatch.setattr(_flow, "kernel", lambda *_: None)
    start = np.log([[4.0, 3.0]])
    ends, slopes = _flow.Flow(al.Model(polar(1 - SQUARE)), (True, True)).linearised(start, 2 * math.pi, 0)
    assert ends == pytest.approx(start) and np.linalg.det(slopes[0, :, :2]) == pytest.approx(math.exp(-4 * math.pi))


ENERGY = v**2 / 2 - u**2 / 2 + u**3 / 3


@pytest.mark.parametrize(
    ("rates", "side", "end", "points"),
    [
        (polar(mu + SQUARE - SQUARE**2), (-1, 1), "range", [("fold of cycles", -0.25)]),
        (polar(mu * (1 - mu) - SQUARE), (-1, 2), "hopf", []),
        (polar(mu - SQUARE, 1 - u), (-1, 2), "saddle-node loop", [("saddle-node loop", 1)]),
        ({x: v, y: u - u**2 - v * (ENERGY - mu)}, (-1, 1), "homoclinic", [("homoclinic", 0)]),
        (polar(mu - SQUARE) | {z: z * (SQUARE - 1)}, (-1, 2), "range", [("branching of cycles", 1)]),
    ],
)
def test_a_family_is_followed_to_its_end(rates, side, end, points):
    (family,) = al.bifurcations(al.Model(rates), {mu: side}).cycles
    assert family.end == end
    assert [(p.kind, p.approx()[mu]) for p in family.points] == [(k, pytest.approx(at, abs=1e-7)) for k, at in points]


def test_past_the_heteroclinic_connection_everything_collapses():
    (point,) = al.bifurcations(STRONG_ALLEE, {"m": (0, 1.2)}).cycle_points

    def least_prey(m):
        def rates(_, logs):
            prey, predators = np.exp(logs)
            return [(prey - 0.2) * (1 - prey) - predators, prey - m]

        return np.exp(solve_ivp(rates, (0, 250), [0, -25], "DOP853", rtol=1e-12, atol=1e-12).y[0].min())

    value = point.approx()["m"]
    assert (point.kind, point.certified) == ("heteroclinic", False)
    assert least_prey(value - 1e-7) < 0.01 and least_prey(value + 1e-7) > 0.2


def test_the_food_chains_first_period_doubling():
    model = al.Model.parse(FOOD_CHAIN)
    (point,) = al.bifurcations(model, {"b1": (2, 2.4)}).cycle_points

    def alternation(b1):
        top = al.simulate(
            model, {"x": 0.8, "y": 0.1, "z": 12.5}, np.arange(40_000, 40_400, 0.02), parameters={"b1": b1}
        )["z"]
        return np.ptp(top[1:-1][(top[1:-1] > top[:-2]) & (top[1:-1] > top[2:])])

    value = point.approx()["b1"]
    assert point.kind == "period doubling" and alternation(value - 0.01) < 1e-4 < 1e-2 < alternation(value + 0.01)


def test_basins_are_parted_by_an_unstable_cycle():
    xs, ys = np.linspace(2, 4.2, 41), np.linspace(2.1, 4, 30)
    found = al.basins(BAUTIN, {"x": xs, "y": ys}, parameters={"mu": "-3/16"})
    inside = (xs[:, None] - 3) ** 2 + (ys - 3) ** 2 < 1 / 4
    assert [type(each).__name__ for each in found.attractors] == ["Equilibrium", "Cycle"]
    assert (found.labels == np.where(inside, 0, 1)).all()
    assert found.fractions[0] == inside.mean()
    assert "stable cycle" in [text.get_text() for text in al.plot.basins(found).get_legend().texts]


def test_a_slow_passage_by_a_saddle_is_unresolved_and_never_an_attractor():
    model, grid = al.Model.parse("x' = x*(1 - x)\ny' = y*(1 - y)/100"), {"x": [0.5], "y": [0, 1e-40]}

    def fates(**options):
        found = al.basins(model, grid, **options)
        return [None if i < 0 else tuple(found.attractors[i].point.values()) for i in found.labels[0]]

    assert fates(t=3000) == [(1, 0), None]
    assert fates() == [(1, 0), (1, 1)]


@pytest.mark.parametrize("grid", [{"x": [[1, 2]], "y": 1}, {"x": [-1], "y": 1}, {"x": [1]}, {"w": [1]}, [1, 2]])
def test_a_bad_grid_is_refused(grid):
    with pytest.raises(al.AlleeError):
        al.basins(BAUTIN, grid, parameters={"mu": 1})


def test_a_saddles_manifolds_are_drawn_along_its_invariant_curves():
    # The stable manifold is x = 3, and the unstable one is v = u^2/3.
    ax = al.plot.phase_portrait(al.Model({x: u, y: -v + u**2}), starts=[], limits={"x": (0, 6), "y": (0, 6)})
    lines = {
        name: [each.get_xydata() - 3 for each in ax.lines if each.get_label() == f"{name} manifold"]
        for name in ("stable", "unstable")
    }
    assert [len(each) for each in lines.values()] == [2, 2]
    assert all(abs(each[:, 0]).max() < 1e-6 and abs(each[:, 1]).max() > 2 for each in lines["stable"])
    assert all(np.allclose(each[:, 1], each[:, 0] ** 2 / 3, atol=1e-5) for each in lines["unstable"])


def test_a_relaxation_cycle_is_found_once_with_its_spike():
    model = al.Model.parse("x' = 1 - 11*x + x^2*y\ny' = 10*x - x^2*y")
    (cycle,) = al.cycles(model)
    # From LSODA at a tolerance of 1e-11.
    assert (cycle.range["x"][1], cycle.range["y"][0]) == pytest.approx((31.583, 0.3178), rel=2e-4)
    assert not al.basins(model, {"x": [0.5, 2], "y": [1, 3]}).unresolved.any()


def test_populations_below_the_smallest_float_do_not_come_back():
    # With ratio-dependent predation both die out from here, since x/y stays below 1/8.
    model = al.Model.parse("x' = x*(1 - x) - 1.3*x*y/(x + y)\ny' = 0.4*y*(x/(x + y) - 0.5)")
    assert al.basins(model, {"x": [0.01], "y": [1.5]}, t=8000).unresolved.all()


def test_a_loop_through_a_point_with_no_derivative_is_heteroclinic():
    herd = al.Model.parse("x' = x*(1 - x) - sqrt(x)*y\ny' = y*(sqrt(x) - s)")
    (ours,) = al.bifurcations(herd, {"s": (0.1, 1.2)}).cycle_points
    assert ours.kind == "heteroclinic"


def test_a_period_that_diverges_at_the_edge_ends_the_family_there():
    tanner = al.Model.parse("x' = x*(1 - x) - x*y/(x + 0.1)\ny' = s*y*(1 - y/x)")
    assert [each.end for each in al.bifurcations(tanner, {"s": (0, 1)}).cycles] == ["range"]
