"""The stiff method against published values and closed forms, and the change to it and back."""

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm
from scipy.special import ndtr

import allee_sym as al
from allee_sym.numerics.kernels import _routines
from allee_sym.numerics.simulation import run_chunk
from allee_sym.numerics.systems import job

parse = al.Model.parse
x, y, a, t = sp.symbols("x y a t")
BOTH = "compiled DOP853, then compiled Rodas5P"

# The problems and their solutions are from Mazzia and Magherini, "Test Set for Initial Value Problem Solvers".
ROBERTSON = parse("""
    x' = -0.04*x + 1e4*y*z; y' = 0.04*x - 1e4*y*z - 3e7*y^2; z' = 3e7*y^2
    x(0) = 1; y(0) = 0; z(0) = 0
""")
HIRES = parse("""
    y1' = -1.71*y1 + 0.43*y2 + 8.32*y3 + 0.0007
    y2' = 1.71*y1 - 8.75*y2
    y3' = -10.03*y3 + 0.43*y4 + 0.035*y5
    y4' = 8.32*y2 + 1.71*y3 - 1.12*y4
    y5' = -1.745*y5 + 0.43*y6 + 0.43*y7
    y6' = -280*y6*y8 + 0.69*y4 + 1.71*y5 - 0.43*y6 + 0.69*y7
    y7' = 280*y6*y8 - 1.81*y7
    y8' = -280*y6*y8 + 1.81*y7
    init y1 = 1, y2 = 0, y3 = 0, y4 = 0, y5 = 0, y6 = 0, y7 = 0, y8 = 0.0057
""")
HIRES_END = [0.7371312573325668e-3, 0.1442485726316185e-3, 0.5888729740967575e-4, 0.1175651343283149e-2]
HIRES_END += [0.2386356198831331e-2, 0.6238968252742796e-2, 0.2849998395185769e-2, 0.2850001604814231e-2]
VAN_DER_POL = parse("x' = y; y' = 1e6*((1 - x^2)*y - x); real x, y; x(0) = 2; y(0) = 0")
OREGONATOR = parse("""
    x' = s*(y + x*(1 - q*x - y)); y' = (z - (1 + x)*y)/s; z' = w*(x - z)
    s = 77.27; q = 8.375e-6; w = 0.161; x(0) = 1; y(0) = 2; z(0) = 3
""")
PUBLISHED = {
    "Robertson": (ROBERTSON, 1e11, [0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050]),
    "HIRES": (HIRES, 321.8122, HIRES_END),
    "van der Pol": (VAN_DER_POL, 2, [0.1706167732170483e1, -0.8928097010247975]),
    "Oregonator": (OREGONATOR, 360, [0.1000814870318523e1, 0.1228178521549917e4, 0.1320554942846706e3]),
}


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize("method", ["auto", "stiff"])
@pytest.mark.parametrize("rtol", [1e-5, 1e-10])
def test_a_standard_problem_ends_at_its_published_values(name, method, rtol):
    model, end, expected = PUBLISHED[name]
    run = al.simulate(model, t=[end], rtol=rtol, method=method)
    np.testing.assert_allclose(run.values[-1], expected, rtol=100 * rtol)
    assert run.method == (BOTH if method == "auto" else "compiled Rodas5P")


def test_robertsons_species_stay_positive_and_keep_their_total():
    run = al.simulate(ROBERTSON, t=np.geomspace(1e-6, 1e11, 500), rtol=1e-3)
    assert run.values.min() > 0
    np.testing.assert_allclose(run.values.sum(axis=1), 1, rtol=1e-10)


def test_steps_converge_at_order_five_and_dense_output_at_least_at_order_four():
    """The rates depend on time, and have a logarithm and a plain state. The solution is x = 2 + sin t, y = e^t."""
    model = al.Model({x: sp.cos(t) + (2 + sp.sin(t)) * sp.exp(t) - x * y, y: y * (x - 1 - sp.sin(t))})
    times = np.linspace(0, 1, 161)
    exact = np.column_stack([2 + np.sin(times), np.exp(times)])
    runs = (al.simulate(model, {x: 2, y: 1}, times, rtol=0.9, max_step=h, method="stiff") for h in (1 / 16, 1 / 32))
    coarse, fine = (abs(run.values - exact).max(axis=1) for run in runs)
    assert 4.7 < np.log2(coarse[-1] / fine[-1]) < 5.5 and np.log2(coarse.max() / fine.max()) > 4


@pytest.mark.parametrize("speed", [1e3, 1e8, 1e14])
def test_outputs_between_long_stiff_steps_are_as_accurate_as_their_ends(speed):
    model = al.Model({x: a * (2 + sp.cos(t) - x)})
    run = al.simulate(model, {x: 3 - 1 / (1 + speed**2)}, 10, parameters={a: speed}, max_step=np.inf)
    np.testing.assert_allclose(run[x], 2 + speed * (speed * np.cos(run.t) + np.sin(run.t)) / (1 + speed**2), rtol=3e-8)


def test_only_a_stiff_run_changes_its_method():
    model = al.Model({x: a * (2 + sp.cos(t) - x)})
    assert [al.simulate(model, {x: 0}, 10, parameters={a: each}).method for each in (3, 1e8)] == [
        "compiled DOP853",
        BOTH,
    ]
    runs = al.ensemble(model, {x: 0}, [10], parameters={a: [3, 1e8]})
    assert runs.method == "compiled DOP853 and compiled Rodas5P" and not runs.by_scipy.any()
    np.testing.assert_allclose(runs.final[x], [2 + (9 * np.cos(10) + 3 * np.sin(10)) / 10, 2 + np.cos(10)], rtol=1e-6)


def test_a_run_that_is_no_longer_stiff_goes_back_to_the_explicit_method():
    """At this tolerance the oscillator takes the stiff method 2,500 steps for each 100 units, and the other 500."""
    model = parse("x' = 1e8*exp(-t)*(1 - x); u' = v; v' = -u; real u, v; x(0) = 2; u(0) = 1; v(0) = 0")
    work = job(model, [2000], 1e-10, None, None, "auto", None, None, None)
    work.most_steps = 25_000
    outcome = run_chunk(work, np.array([[2.0], [1], [0]]))
    assert outcome.was_stiff[0]
    np.testing.assert_allclose(outcome.last[0], [1, np.cos(2000), -np.sin(2000)], rtol=1e-5)


def test_stiff_results_do_not_depend_on_neighbours_chunks_or_threads():
    values = {"w": np.linspace(0.15, 0.17, 37), "s": np.geomspace(1, 100, 37)}
    whole = al.ensemble(OREGONATOR, t=[100, 360], parameters=values, threads=1)
    parts = al.ensemble(OREGONATOR, t=[100, 360], parameters=values, threads=2, chunk=5)
    np.testing.assert_array_equal(whole.values, parts.values)
    for index in (0, 20, 36):
        alone = al.simulate(OREGONATOR, t=[100, 360], parameters={name: each[index] for name, each in values.items()})
        np.testing.assert_array_equal(alone.values, whole.values[index])


def test_a_stiff_run_keeps_an_absent_species_absent_and_a_rare_one_alive():
    model = parse("r' = 1e7*(1 - r); u' = u*(t - 100)*r; w' = w*(r + sqrt(w))")
    run = al.simulate(model, {"r": 1, "u": 1, "w": 0}, [100, 200], method="stiff")
    np.testing.assert_allclose(run.log("u"), [-5000, 0], atol=1e-6)
    assert run["w"].tolist() == [0, 0]


def test_an_absent_species_does_not_hide_stiffness():
    run = al.simulate(parse("y' = 1e6*y*(1 - y); z' = -z"), {"y": 0.2, "z": 0}, [1000])
    assert run.method == BOTH and run.values[0] == pytest.approx([1, 0])


@pytest.mark.parametrize("speed", [1e6, 1e10])
def test_a_fast_reversible_reaction_keeps_its_mass(speed):
    model = parse("a' = q*b - k*a; b' = k*a - q*b; a(0) = 1; b(0) = 0")
    run = al.simulate(model, t=[1e8], parameters={"k": speed, "q": 0.3 * speed})
    np.testing.assert_allclose(run.values[0], [3 / 13, 10 / 13], rtol=1e-12)


@pytest.mark.parametrize("method", ["auto", "stiff", "scipy"])
def test_a_mutant_that_is_fed_from_zero_invades_on_time(method):
    """While it is rare, m = 1e-14 times the integral of exp(g(t) - g(s)), where g = (t - 1000)^2/2000."""
    model = parse("w' = 1e5*w*(1 - w); u' = 0.001; m' = m*(u - 1 - m) + 1e-14*w")
    run = al.simulate(model, {"w": 1, "u": 0, "m": 0}, [1100, 3000], method=method)
    rare = 1e-14 * np.exp(5) * np.sqrt(2000 * np.pi) * ndtr(np.sqrt(10))
    np.testing.assert_allclose(run["m"], [rare, 1.9995], rtol=1e-5)


def test_a_real_state_below_its_tolerance_leaves_an_equilibrium_that_has_turned_unstable():
    model = parse("u' = 0.01; x' = (u - 1)*x - x^3; z' = 1e5*(1 - z); real x")
    run = al.simulate(model, {"u": 0, "x": 0.1, "z": 0}, [1000])
    assert run.method == BOTH and abs(run.final["x"]) == pytest.approx(3, abs=1e-3)


def test_a_stiff_run_takes_pulses_switches_and_a_stop():
    """x follows y at once. y falls at rate 1 until it is 1/2 and then at rate 2, and is doubled at time 1."""
    model = parse("x' = 1e9*(y - x); y' = -y*(1 if y > 1/2 else 2); x(0) = 1; y(0) = 1")
    run = al.simulate(model, t=5, pulses=[(1, {"y": "2*y"})], stop="x < 1/100")
    after = np.exp(-2 * (1 - np.log(2)))
    assert run.method == BOTH and run.stopped
    assert run.t[-1] == pytest.approx(1 + np.log(2 * after) + np.log(50) / 2, rel=1e-7)


def network(links, n):
    """Return a stiff linear model of migration, and its matrix."""
    states, matrix = sp.symbols(f"x:{n}"), np.zeros((n, n), dtype=int)
    for number, (source, target) in enumerate(links):
        matrix[[target, source], source] += np.array([1, -1]) * 10 ** (number % 6)
    rates = [sp.Add(*(int(matrix[i, j]) * states[j] for j in np.flatnonzero(matrix[i]))) for i in range(n)]
    return al.Model(dict(zip(states, rates, strict=True)), initial={s: i + 1 for i, s in enumerate(states)}), matrix


@pytest.mark.parametrize("seed", range(4))
def test_a_random_sparse_network_follows_its_matrix_exponential(seed):
    draws = np.random.default_rng(seed)
    model, matrix = network([draws.choice(30, 2, replace=False) for _ in range(70)], 30)
    run = al.simulate(model, t=[2], method="stiff")
    np.testing.assert_allclose(run.values[0], expm(2 * matrix) @ np.arange(1, 31), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(("n", "taker"), [(12, "LSODA"), (200, "BDF")])
def test_scipy_takes_a_stiff_run_whose_matrix_is_too_full(monkeypatch, n, taker):
    monkeypatch.setattr(_routines, "_MOST_ELIMINATION", 3)
    model, matrix = network([(i, (i + 1) % n) for i in range(n)], n)
    run = al.simulate(model, t=[3])
    assert run.method == f"compiled DOP853, then {taker}"
    np.testing.assert_allclose(run.values[0], expm(3 * matrix) @ np.arange(1, n + 1), rtol=1e-5)
    with pytest.raises(al.UnsupportedError, match="too many links"):
        al.simulate(model, t=[3], method="stiff")
