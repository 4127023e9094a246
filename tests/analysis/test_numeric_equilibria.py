import json
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from helpers import floats, points, valued

import allee_sym as al

x, y, z = sp.symbols("x y z")
R = sp.Rational
# Models from public bug reports and other tools' tests, with answers from 40-digit mpmath.
CASES = json.loads(Path(__file__).with_name("reference_cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_equilibria_and_eigenvalues(case):
    eqs = al.equilibria(al.Model(case["equations"]).at(case["parameters"]), feasible=False)
    assert eqs.complete and len(eqs) == len(case["equilibria"])
    for expected in case["equilibria"]:
        (e,) = (
            each
            for each in eqs
            if dict(each.approx()) == pytest.approx({sp.Symbol(s): v for s, v in expected["state"].items()})
        )
        found = sorted((round(value.real, 10), value.imag) for value in map(complex, e.eigenvalues))
        np.testing.assert_allclose(found, expected["eigenvalues"], atol=1e-9)
        assert e.stable == (expected["stability"] == "stable")
        assert e.exists == (min(expected["state"].values()) >= 0)


@pytest.mark.parametrize(
    ("a1", "a2", "m", "count", "stable", "as_printed"),
    [(1, 5, "1/4", 3, 2, 7), (2, 3, "1/4", 5, 2, 7), (7, 10, "1/4", 5, 2, 9), ("1/5", "3/10", "1/100", 9, 4, 9)],
)
def test_the_two_patch_table(a1, a2, m, count, stable, as_printed):
    model = al.models.two_patch_scaled.at(a1=a1, a2=a2, m=m)
    eqs = al.equilibria(model, feasible=False)
    assert (len(eqs), len(al.equilibria(model)), sum(bool(e.stable) for e in eqs)) == (count, count, stable)
    printed = "x' = (x/a1 - 1)*(1 - x)*x - m*(y - x); y' = (y/a2 - 1)*(1 - y)*y + m*(y - x)"
    assert len(al.equilibria(valued(printed, a1=a1, a2=a2, m=m), feasible=False)) == as_printed


def test_the_salas_example_has_three_points_and_not_the_origin():
    model = al.models.leslie_gower_allee
    roots = [R(200, 49) + sign * sp.sqrt(7053) / 147 for sign in (-1, 1)]
    assert points(al.equilibria(model.at(model.values))) == {(R(400, 49), 0), *((root, 2 * root) for root in roots)}


def test_the_salas_model_can_have_four_coexistence_points():
    model = al.models.leslie_gower_allee.at(r="494/4725", k="39/2", m=1, n=1, b="19/2", q="32/405", a=19, s=1)
    assert points(al.equilibria(model).interior) == {(1, 1), (2, 2), (3, 3), (4, 4)}


def test_salas_second_case_lists_its_double_root_once():
    a = R(4)
    k = (2 * a**2 + a + 1) / a
    m = (2 * a + 1) ** 2 * (a**2 + 1) / (2 * a**2 * (a - 1))
    interior = al.equilibria(
        al.models.leslie_gower_allee.at(a=a, r=k / (a - 1), m=m, k=k, b=k / 2, n=1, q=1, s=1)
    ).interior
    assert [e.point["x"] for e in interior] == [(21 - sp.sqrt(185)) / 16, 1, (21 + sp.sqrt(185)) / 16]
    assert interior[1].det == 0 and interior[1].stable is sp.false


@pytest.mark.parametrize("m", ["1/100", 0])
def test_identical_patches_have_nine_points_although_coordinates_repeat(m):
    eqs = al.equilibria(al.models.two_patch_scaled.at(a1="1/5", a2="1/5", m=m))
    found = floats(eqs)
    assert len(found) == 9 and sum(bool(e.stable) for e in eqs) == 4
    np.testing.assert_allclose(found, sorted(map(tuple, found[:, ::-1])), atol=1e-15)


def test_a_ring_of_three_patches_has_every_combination_of_local_states():
    text = "\n".join(
        f"{u}' = {u}*({u}/{threshold} - 1)*(1 - {u}) + 0.01*({v} + {w} - 2*{u})"
        for u, v, w, threshold in (("x", "y", "z", 0.2), ("y", "x", "z", 0.3), ("z", "x", "y", 0.25))
    )
    eqs = al.equilibria(al.Model.parse(text))
    assert (len(eqs), sum(bool(e.stable) for e in eqs), eqs.complete) == (27, 8, True)


@pytest.mark.parametrize("centre", [(x - 1) ** 2, (x**3 - 2) ** 2])
def test_roots_1e_20_apart_are_told_from_a_double_root_and_from_none(centre):
    gap = R(1, 10**40)
    lower, upper = al.equilibria(al.Model({x: gap - centre}))
    assert (lower.kind, upper.kind) == ("unstable node", "stable node")
    assert 1e-21 < upper.approx(digits=50)[x] - lower.approx(digits=50)[x] < 1e-19
    assert len(al.equilibria(al.Model({x: -centre}))) == 1
    none = al.equilibria(al.Model({x: -gap - centre}))
    assert (len(none), none.complete) == (0, True)


def test_an_irrational_point_exactly_on_an_axis_is_feasible_and_not_interior():
    eqs = al.equilibria(al.Model({x: 2 - x**3, y: x**3 - 2 - y}))
    assert [(e.point[y], e.exists) for e in eqs] == [(0, sp.true)] and eqs.interior == ()
    assert not al.equilibria(al.Model({x: 2 - x**3, y: x**3 - 2 - y - R(1, 10**80)}))


def test_stability_is_exact_on_and_beside_a_hopf_boundary():
    tiny = R(1, 10**60)
    model = al.models.weak_allee.at(a=1, A=1, C1=1, C2=1, b=1)
    below, on, above = (al.equilibria(model.at(K=3 + step)).interior[0] for step in (-tiny, 0, tiny))
    assert (below.kind, above.kind) == ("stable focus", "unstable focus")
    assert on.trace == 0 and on.stable is sp.false


def test_a_repeated_eigenvalue_at_an_irrational_point_is_a_node():
    u, v = x**3 - 2, y**3 - 2
    (e,) = al.equilibria(al.Model({x: -2 * u + v, y: -u}))
    assert e.kind == "stable node"
    assert [float(each) for each in e.eigenvalues] == pytest.approx([-3 * 2 ** (2 / 3)] * 2)


def test_points_that_no_coordinate_separates_are_all_found():
    eqs = al.equilibria(al.Model({x: x**2 - 2, y: y**2 - 3, z: 5 * z**2 - x * y}), feasible=False)
    height = (6**0.5 / 5) ** 0.5
    expected = sorted((s * 2**0.5, s * 3**0.5, t * height) for s in (-1, 1) for t in (-1, 1))
    np.testing.assert_allclose(floats(eqs), expected)


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ({x: (x**2 - 1) / (x - 1)}, set()),
        ({x: x * (1 - x) - x * y / (x + y), y: y * (x / (x + y) - 2)}, {(1, 0)}),
        ({x: (2 - x) / (1 + 1 / (x - 1)) * (x - 1)}, {(2,)}),
    ],
)
def test_poles_are_never_equilibria(rates, expected):
    assert points(al.equilibria(al.Model(rates))) == expected


def test_a_line_of_equilibria_takes_in_its_end_points():
    origin, line = al.equilibria(al.Model({x: x * (1 - x - y), y: 2 * y * (1 - x - y)}))
    assert (origin.kind, line.dimension, line.point, line.exists) == ("unstable node", 1, {x: x, y: 1 - x}, x <= 1)
    with pytest.raises(al.UnsupportedError, match="continuum"):
        line.approx()


@pytest.mark.parametrize(
    ("curve", "expected"), [(x + y, {(0, 0)}), ((x - 1) ** 2 + (y - 2) ** 2, {(1, 2)}), (x**2 - x + y**2 + 1, set())]
)
def test_a_curve_with_few_feasible_points_is_not_a_continuum(curve, expected):
    eqs = al.equilibria(al.Model({x: curve, y: -curve}))
    assert points(eqs) == expected and not any(e.dimension for e in eqs)


def test_algebraic_values_are_exact():
    model = al.models.strong_allee.at(a=1, A=sp.sqrt(2) + sp.sqrt(3), K=sp.sqrt(5 + 2 * sp.sqrt(6)))
    assert len(al.equilibria(model)) == 2  # A and K are the same number
    root = sp.CRootOf(z**3 - 3 * z + 1, 1)
    assert floats(al.equilibria(al.models.strong_allee.at(a=1, A=root, K=2)))[1] == pytest.approx(0.3472963553338607)


def test_approx_gives_as_many_digits_as_asked_and_agrees_with_the_exact_point():
    (e,) = al.equilibria(al.Model({z: 2 - z**5}))
    with mpmath.workdps(70):
        assert abs(e.approx(digits=60)["z"] - mpmath.root(2, 5)) < 1e-60
    assert float((z**5).subs(e.point)) == pytest.approx(2) and e.defining == (z**5 - 2,)


def test_radicals_of_a_point_pick_its_own_root():
    eqs = al.equilibria(al.Model({x: x**3 - 3 * x + 1}), feasible=False)
    found = [complex(e.radicals()[0][x].evalf(20)) for e in eqs]
    assert found == pytest.approx(2 * np.cos(np.array([8, 4, 2]) * np.pi / 9))
    assert not eqs[0].radicals()[0][x].has(sp.CRootOf)
