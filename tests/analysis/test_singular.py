"""Singular points, and equilibria that only a blow-up settles."""

import pickle
from itertools import product

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import allee_sym as al

parse = al.Model.parse
RATIO = parse("x' = x*(1 - x) - s*x*y/(x + y); y' = d*y*(x/(x + y) - r)")
TANNER = parse("x' = x*(1 - x) - x*y/(a + x); y' = y*(delta - beta*y/x)")
HALF = sp.S.Half


def singular(model):
    (only,) = al.equilibria(model).singular
    return only


def test_ratio_dependence_has_the_conditions_derived_by_hand():
    # With p = x/(x + y), the corner p = 0 is a sink if s > 1 + d*r, and a ray is one if s*(1 - r) >= 1.
    origin = singular(RATIO)
    assert dict(origin.point) == dict.fromkeys(RATIO.states, 0)
    assert origin.attracting is sp.false
    assert origin.continuous is True
    for s, d, r in product([HALF, 1, 3 * HALF, 2, 3], [HALF, 1, 2, 4], [HALF / 2, HALF, 1, 2]):
        values = {RATIO["s"]: s, RATIO["d"]: d, RATIO["r"]: r}
        assert bool(origin.attracts_some.subs(values)) == bool(s > 1 + d * r or s * (1 - r) >= 1)


@pytest.mark.parametrize(("s", "d", "r"), [(2, 1, 0.5), (0.5, 1, 0.5), (1.2, 1, 0.5), (2.5, 8, 0.5), (1.5, 8, 0.5)])
def test_ratio_dependence_agrees_with_runs(s, d, r):
    def in_logs(_, logs):
        share = np.exp(logs[0] - np.logaddexp(*logs))
        return [1 - np.exp(logs[0]) - s * (1 - share), d * (share - r)]

    ends = [solve_ivp(in_logs, (0, 200), start, rtol=1e-7).y[:, -1] for start in ([-20, -12], [-14, -12])]
    assert singular(RATIO.at(s=s, d=d, r=r)).attracts_some is all(end.max() < -30 for end in ends)


def test_an_elliptic_sector_is_not_called_attracting():
    origin = singular(RATIO.at(s=2, d=1, r=0.5))
    assert (origin.attracting, origin.attracts_some) == (False, True)
    assert "elliptic" in origin.explanation
    assert "elliptic" not in singular(RATIO.at(s=3, d=1, r=0.8)).explanation


def test_an_allee_effect_makes_the_origin_attract_every_nearby_start():
    model = parse("x' = x*(1 - x)*(x - A) - a*x*y/(x + y); y' = y*(b*x/(x + y) - d)")
    assert singular(model).attracting is sp.true


def test_the_origin_of_holling_tanner_is_listed_with_its_discontinuity():
    origin = singular(TANNER)  # x'/x is near 1 there
    assert (origin.attracting, origin.attracts_some, origin.continuous) == (sp.false, sp.false, False)
    assert "not along every path" in origin.explanation


def test_a_food_chain_has_a_singular_point_on_an_axis_too():
    chain = parse("x' = x*(1 - x/K) - x*y/(x + y); y' = y*(x/(x + y) - d) - y*z/(y + z); z' = z*(y/(y + z) - f)")
    found = al.equilibria(chain).singular
    assert [tuple(each.point.values()) for each in found] == [(0, 0, 0), (chain["K"], 0, 0)]
    with pytest.raises(al.UndecidedError):
        bool(found[0].attracting)


@pytest.mark.parametrize("text", ["x' = x*(1 - x) - x*y; y' = y*(x - 1)", "x' = 1 - x*y/(x + y); y' = -y", "x' = 1/x"])
def test_a_point_is_singular_only_if_undefined_rates_tend_to_zero(text):
    assert al.equilibria(parse(text)).singular == ()


def test_what_has_no_series_is_listed_and_not_settled():
    ivlev = al.equilibria(parse("x' = x*(1 - x) - y*(1 - exp(-x/y)); y' = y*(1 - 2*exp(-x/y))")).singular[0]
    assert (ivlev.attracting, ivlev.attracts_some) == (None, None)
    assert "exp" in ivlev.explanation
    assert len(al.equilibria(parse("x' = x*(1 - x) - x*y/(x + y^g); y' = y*(x/(x + y^g) - d)")).singular) == 1


def test_a_borderline_that_cannot_be_solved_leaves_the_rest_settled():
    origin = singular(parse("x' = x*(1 - x) - a*x^2*y/(x^2 + y^2); y' = y*(2*x^2/(x^2 + y^2) - 1)"))
    assert origin.attracting is sp.false  # prey alone grow


def test_gompertz_growth_leaves_zero():
    assert singular(parse("N' = N*log(5/N)")).attracting is False
    assert singular(parse("N' = -N*log(5/N)")).attracting is True


@pytest.mark.parametrize(
    ("text", "point", "attracting"),
    [
        ("x' = -x^2 - x*y; y' = -y^2 + x*y/2", (0, 0), True),  # x + y falls
        ("x' = -x^2 + 2*x*y; y' = -y^2 + 2*x*y", (0, 0), False),  # x = y grows
        ("x' = x*(exp(-x) - 1); y' = -y^2*(1 + y)", (0, 0), True),
        ("x' = -(x - 1)^3; y' = -(y - 1)^5", (1, 1), True),
        ("x' = -(x - 1)^3; y' = -(y - 1)^4", (1, 1), False),
        ("x' = y - 1; y' = -(x - 1)^5 - 4*(x - 1)^2*(y - 1)", (1, 1), True),  # a nilpotent node; the energy falls
        ("x' = y - 1; y' = -(x - 1)^5 + 4*(x - 1)^2*(y - 1)", (1, 1), False),
        ("x' = y - 1; y' = -(x - 1)^3 - (x - 1)^2*(y - 1)", (1, 1), None),  # a nilpotent focus
        ("x' = -x - sqrt(x)*y; y' = y*(sqrt(x) - 1)", (0, 0), True),
        # In x and z = y - x, this is x' = -x^3, z' = -z^5 or z^5, which takes a second blow-up.
        ("x' = -(x - 1)^3; y' = -(x - 1)^3 - (y - x)^5", (1, 1), True),
        ("x' = -(x - 1)^3; y' = -(x - 1)^3 + (y - x)^5", (1, 1), False),
    ],
)
def test_degenerate_equilibria_are_settled(text, point, attracting):
    (found,) = (each for each in al.equilibria(parse(text)) if tuple(each.point.values()) == point)
    assert found.attracting is attracting


def test_a_herd_can_be_eaten_in_a_finite_time():
    # Braza, "Predator-prey dynamics with square root functional responses"
    origin = al.equilibria(parse("x' = x*(1 - x) - sqrt(x)*y; y' = y*(sqrt(x) - 1/2)"))[0]
    assert origin.attracting is False
    assert "reach x = 0 in a finite time" in origin.explanation


def test_singular_points_are_shown_and_stored():
    model = RATIO.at(s=2, d=1, r=0.5)
    assert "undefined at (x, y) = (0, 0)" in repr(al.equilibria(model))
    assert "elliptic sector" in al.report(model, check=False, timeout=5).to_markdown()
    origin = singular(RATIO)
    assert repr(pickle.loads(pickle.dumps(origin))) == repr(origin)
