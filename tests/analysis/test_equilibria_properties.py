"""Systems built from known answers, and agreement between the symbolic and the numeric solver."""

from itertools import product

import numpy as np
import pytest
import sympy as sp
from helpers import CATALOGUE, FOOD_CHAIN, floats, points, random_values
from hypothesis import assume, given, settings, strategies as st

import allee_sym as al

STATES = x, y, z = sp.symbols("x y z")
rationals = st.builds(sp.Rational, st.integers(-6, 6), st.integers(1, 3))


def invertible(order):
    entries = st.lists(st.integers(-2, 2), min_size=order**2, max_size=order**2)
    return entries.map(lambda flat: sp.Matrix(order, order, flat)).filter(lambda matrix: matrix.det() != 0)


@st.composite
def disguised_grids(draw):
    """A grid of known roots, some repeated, seen through a change of coordinates and a mixing of the equations."""
    order = draw(st.integers(1, 3))
    roots = [draw(st.lists(rationals, min_size=1, max_size=3 if order < 3 else 2)) for _ in range(order)]
    change, mixing = draw(invertible(order)), draw(invertible(order))
    inner = change * sp.Matrix(STATES[:order])
    equations = mixing * sp.Matrix([sp.prod(u - root for root in each) for u, each in zip(inner, roots, strict=True)])
    expected = {tuple(change.inv() * sp.Matrix(corner)) for corner in product(*roots)}
    return al.Model(dict(zip(STATES, equations, strict=False))), expected


@given(disguised_grids())
def test_a_system_built_from_known_roots_gives_exactly_those_roots(case):
    model, expected = case
    everything, feasible = al.equilibria(model, feasible=False), al.equilibria(model)
    assert (points(everything), len(everything)) == (expected, len(expected))
    assert points(feasible) == {point for point in expected if min(point) >= 0}


@given(st.sampled_from([2, 3, 5]), st.sampled_from([2, 3, 8]), invertible(2), st.integers(-2, 2))
def test_irrational_roots_survive_a_nonlinear_disguise(first, second, change, bend):
    u, v = change * sp.Matrix([x, y])
    f, g = u**2 - first, (v**2 - second) * (v**2 + 1)
    eqs = al.equilibria(al.Model({x: f, y: g + bend * x * y * f}), feasible=False)
    corners = [(s * first**0.5, t * second**0.5) for s in (1, -1) for t in (1, -1)]
    expected = np.linalg.solve(np.array(change, float), np.transpose(corners)).T
    assert len(eqs) == 4
    assert all(np.isclose(floats(eqs), point, atol=1e-12).all(axis=1).any() for point in expected)


@given(st.lists(rationals, min_size=2, max_size=4, unique=True), st.data())
def test_a_root_is_dropped_exactly_when_it_is_a_pole(roots, data):
    pole = data.draw(st.sampled_from(roots))
    rate = sp.expand(sp.prod(x - root for root in roots)) / (x + y - pole - 1)
    assert points(al.equilibria(al.Model({x: rate, y: 1 - y}), feasible=False)) == {(r, 1) for r in roots if r != pole}


@given(st.lists(st.tuples(st.integers(-2, 2), st.integers(0, 2)), min_size=1, max_size=3), st.data())
def test_a_linear_system_built_from_known_eigenvalues_gets_their_kind(eigenvalues, data):
    blocks = [sp.Matrix([[re, -im], [im, re]]) if im else sp.Matrix([[re]]) for re, im in eigenvalues]
    core = sp.diag(*blocks)
    assume(core.det() != 0 and core.rows <= 5)
    change = data.draw(invertible(core.rows))
    states = sp.Matrix(sp.symbols(f"s:{core.rows}"))
    (e,) = al.equilibria(al.Model(dict(zip(states, change * core * change.inv() * states, strict=True))))
    signs = {int(np.sign(re)) for re, _ in eigenvalues}
    shape = "focus" if any(im for _, im in eigenvalues) else "node"
    assert e.stable == (signs == {-1})
    if 0 not in signs:
        assert e.kind == ("saddle" if len(signs) == 2 else f"{'stable' if signs == {-1} else 'unstable'} {shape}")
    else:
        assert e.kind not in ("saddle", f"stable {shape}", f"unstable {shape}")


def substituted(eqs, values):
    """Return the feasible points that the symbolic answer gives at these values, each with its stability."""
    found = {}
    for e in eqs:
        roots = [{}]
        for equation in e.defining:
            polynomials = [(known, sp.Poly(equation.xreplace(values | known))) for known in roots]
            roots = [known | {p.gen: r.evalf(50)} for known, p in polynomials for r in set(p.real_roots())]
        for root in roots:
            if holds(e.exists, values | root):
                point = tuple(round(float(each.xreplace(values | root)), 9) for each in e.point.values())
                found[point] = holds(e.stable, values | root)
    return found


def holds(condition, values):
    if isinstance(condition, sp.And):
        return all(holds(clause, values) for clause in condition.args)
    if condition in (sp.true, sp.false):
        return bool(condition)
    margin = (condition.lhs - condition.rhs).xreplace(values).evalf(40, chop=1e-35)
    return bool(margin.is_real and condition.func(margin, 0))


def solved(model, values):
    return {tuple(round(v, 9) for v in e.approx().values()): bool(e.stable) for e in al.equilibria(model.at(values))}


@pytest.mark.parametrize("model", [*CATALOGUE, al.Model.parse(FOOD_CHAIN, name="food chain")], ids=lambda m: m.name)
def test_substituting_into_the_symbolic_answer_agrees_with_solving_at_the_values(model):
    eqs = al.equilibria(model)
    for values in [dict(model.values), *random_values(model, seed=1, count=2)]:
        if not any(case.subs(values) for case in eqs.unless):
            assert substituted(eqs, values) == solved(model, values)


a, b = sp.symbols("a b")
coefficients = st.sampled_from([0, 0, 1, -1, 2, a, -a, b, -b, a - b, a - 1])


@settings(max_examples=25)
@given(st.lists(coefficients, min_size=8, max_size=8), st.booleans(), st.booleans())
def test_random_models_agree_at_values_that_sit_on_their_thresholds(c, prey_factor, predator_factor):
    first = (c[0] + c[1] * x + c[2] * y + c[3] * x**2) * (x if prey_factor else 1)
    second = (c[4] + c[5] * x + c[6] * y + c[7] * x * y) * (y if predator_factor else 1)
    model = al.Model({x: first, y: second})
    eqs = al.equilibria(model)
    assume(model.parameters and not any(e.dimension for e in eqs))
    for numbers in product((1, 2, sp.Rational(1, 2)), repeat=len(model.parameters)):
        values = dict(zip(model.parameters, map(sp.S, numbers), strict=True))
        if not any(case.subs(values) for case in eqs.unless):
            assert substituted(eqs, values) == solved(model, values)
