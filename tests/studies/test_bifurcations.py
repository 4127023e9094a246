"""Thresholds, diagrams and maps. The figures are published ones, or follow by hand from a normal form."""

import json
import random
from itertools import groupby

import numpy as np
import pytest
import sympy as sp
from helpers import compiled, needs_tex, same
from scipy.integrate import solve_ivp

import allee_sym as al
from allee_sym.cli import main

BUDWORM = "u' = r*u*(1 - u/q) - u^2/(1 + u^2)\nr = 0.5, q = 10"
MACARTHUR = "n' = n*(1 - n/k) - p*n/(n + 1)\np' = p*(2*n/(n + 1) - 1)\nk = 4"
DEBIF = "R' = R*(1 - 10*R)/2 - 5*R*C/(1 + 15*R)\nC' = 2.5*R*C/(1 + 15*R) - mu*C"
PP2 = "u' = 3*u*(1 - u) - u*v - p1*(1 - exp(-5*u))\nv' = -v + 3*u*v"
BAZYKIN = "x' = x - x*y/(1 + a*x) - x^2/100\ny' = -y + x*y/(1 + a*x) - d*y^2"


def diagram(text, **ranges):
    return al.bifurcations(al.Model.parse(text), ranges)


def summary(result):
    return [(str(each.kind), *(each.approx()[name] for name in result.ranges)) for each in result.points]


def near(*rows):
    return [(kind, *(pytest.approx(value, abs=1e-9) for value in values)) for kind, *values in rows]


@pytest.mark.parametrize(
    ("text", "ranges", "expected", "frequency", "lyapunov"),
    [
        (MACARTHUR, {"k": (0, 8)}, [("transcritical", 1), ("hopf", 3)], 0.5773502691896, -0.1237179148263),
        (DEBIF, {"mu": (0.01, 0.2)}, [("hopf", 1 / 30), ("transcritical", 0.1)], 0.1054092553389, -162.6314225229),
        (
            PP2,
            {"p1": (0, 1)},
            [
                ("transcritical", 0.6),
                ("hopf", 0.6715938474788),
                ("transcritical", 0.821904345374),
                ("fold", 0.8329293222342),
            ],
            0.6047822219421,
            -0.7098006065659,
        ),
    ],
    ids=["EcoEvo", "deBif", "AUTO"],
)
def test_published_diagrams(text, ranges, expected, frequency, lyapunov):
    found = diagram(text, **ranges)
    (hopf,) = (each for each in found.points if each.kind == "hopf")
    assert summary(found) == near(*expected)
    assert (float(hopf.frequency), float(hopf.lyapunov)) == pytest.approx((frequency, lyapunov), rel=1e-8)
    assert hopf.criticality == "supercritical"
    assert found.certified is hopf.certified is ("exp" not in text)


def test_folds_are_exact_numbers_and_part_stable_from_unstable():
    found = diagram(BUDWORM, r=(0.1, 1))
    assert summary(found) == near(("fold", 0.3839707316275), ("fold", 0.5595250124456))
    for each in found.points:
        rate = found.model.rhs[0]
        assert abs(sp.Matrix([rate, rate.diff(found.model["u"])]).subs(each.point).evalf(60).norm()) < 1e-50
    assert sorted(each.stable for each in found.branches if each["u"].any()) == [False, True, True]


def test_the_harvested_models_hopf_point():
    (hopf,) = (p for p in al.bifurcations(al.models.harvested_allee, {"E": (0, 2)}).points if p.kind == "hopf")
    assert (hopf.approx()["E"], hopf.criticality) == (pytest.approx(0.32693704810021, abs=1e-13), "supercritical")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = 1 - (x - 2)^2 - (a - 2)^2", [("fold", 1), ("fold", 3)]),  # an isola
        ("x' = (x - 2)*(a - 1 - (x - 2)^2)", [("pitchfork", 1)]),
        ("x' = (x - 2)*(a - 1 - (x - 2))", [("transcritical", 1)]),
        ("x' = a - 1 - (x - 2)^3", [("degenerate", 1)]),
        ("x' = a - 1 - (x - 2)^4", [("degenerate", 1)]),
        ("x' = (a - 1)*(x - 2) + y - 2\ny' = x - 2", []),  # a neutral saddle
        ("x' = (a - 1)^2*(x - 2) - (y - 2)\ny' = x - 2", [("degenerate", 1)]),  # the pair only touches the axis
    ],
)
def test_a_point_is_named_only_if_it_is_not_degenerate(text, expected):
    assert summary(diagram(text, a=(0, 4))) == near(*expected)


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("2 - exp((x - 2)^2) - (a - 2)^2", [("fold", 1), ("fold", 3)]),
        ("(a - 1)*(x - 2) - (x - 2)*(exp((x - 2)^2) - 1)", [("pitchfork", 1)]),
    ],
)
def test_numerical_diagrams_close_isolas_and_name_pitchforks(rate, expected):
    found = diagram(f"x' = {rate}", a=(0, 4))
    assert summary(found) == [(kind, pytest.approx(value, abs=1e-6)) for kind, value in expected]
    assert "Not certified" in repr(found)


def test_a_zero_lyapunov_coefficient_is_degenerate():
    (hopf,) = al.bifurcations(al.models.weak_allee, {"K": (2, 9)}, parameters={"A": "1/2"}).points
    assert (hopf.point["K"], hopf.lyapunov, hopf.criticality) == (4, 0, "degenerate")


@pytest.mark.parametrize("name", ["two_patch_scaled", "leslie_gower_allee", "strong_allee_pesticide"])
def test_branches_hold_the_equilibria_at_any_value(name):
    model = getattr(al.models, name)
    parameter = model.parameters[-1]
    found = al.bifurcations(model, {parameter: (0, 3 * model.values[parameter])})
    for part in (sp.Rational(n, 37) for n in (5, 41, 103)):
        value = part * model.values[parameter]
        crossing = [each for each in found.branches if each[parameter].min() < value < each[parameter].max()]
        drawn = sorted(
            (b.stable, *(np.interp(float(value), b[parameter], b[s]) for s in model.states)) for b in crossing
        )
        exact = sorted(
            (bool(e.stable), *e.approx().values()) for e in al.equilibria(found.model.at({parameter: value}))
        )
        assert np.array(drawn) == pytest.approx(np.array(exact), abs=2e-2)


def test_thresholds_of_a_closed_form_and_of_an_implicit_family():
    model = al.Model.parse("n' = n*(1 - n/k) - a*p*n/(n + h)\np' = p*(b*n/(n + h) - m)")
    k, h, b, m = (model[name] for name in "khbm")
    found = al.thresholds(al.equilibria(model).interior[0])
    assert [len(each) for each in (found.fold, found.transcritical, found.hopf)] == [0, 1, 1]
    assert same(sp.solve(found.transcritical[0].equation, k)[0], h * m / (b - m))
    assert same(sp.solve(found.hopf[0].equation, k)[0], h * (b + m) / (b - m))

    budworm, u = al.Model.parse(BUDWORM), sp.Symbol("s")
    (fold,) = al.thresholds(al.equilibria(budworm).interior[0])
    curve = {budworm["r"]: 2 * u**3 / (1 + u**2) ** 2, budworm["q"]: 2 * u**3 / (u**2 - 1)}
    residual = fold.equation.lhs - fold.equation.rhs
    assert fold.kind == "fold" and sp.cancel(residual.subs(curve)) == 0 and len(sp.factor_list(residual)[1]) == 1


@pytest.mark.parametrize(("allee", "shrinks"), [(sp.S.One, True), (sp.Rational(1, 5), False)])
def test_the_weak_allee_hopf_point_has_both_criticalities(allee, shrinks):
    model = al.models.weak_allee
    (hopf,) = al.thresholds(al.equilibria(model).interior[0]).hopf
    values = model.values | {model["A"]: allee}
    assert hopf.supercritical == (2 * model["A"] * model["C2"] > model["b"])
    assert bool(hopf.lyapunov.subs(values) < 0) is shrinks
    a, k = float(allee), float(hopf.solved["K"].subs(values))
    rest = (1 - 1 / k) / (1 + a)

    def rates(_, z):
        return [z[0] ** 2 * (1 - z[0] / k) / (z[0] + a) - z[0] * z[1], z[1] * (z[0] - 1)]

    run = solve_ivp(rates, (0, 300), [1.3, rest], rtol=1e-10, atol=1e-12, events=lambda _, z: z[1] - rest)
    peaks = run.y_events[0][:, 0]
    assert bool(peaks[-2:].max() < 1.3) is shrinks


@pytest.fixture(scope="module")
def two_patch_map():
    return al.regimes(al.models.two_patch_scaled, {"a1": (0, 1), "m": (0, 1)})


def test_the_two_patch_map_has_its_thin_region(two_patch_map):
    assert {len(each.equilibria) for each in two_patch_map.regions} == {3, 5, 7, 9}

    def count(m):
        return len(two_patch_map.region_at(a1="18727/32768", m=sp.Rational(m, 10**6)).equilibria)

    along = [*range(1000, 95_000, 2000), *range(95_000, 95_300, 10), *range(96_000, 10**6, 9000)]
    assert [each for each, _ in groupby(map(count, along))] == [9, 7, 9, 7, 5, 3]
    assert [count(m) for m in (95_120, 95_140, 95_170, 95_190)] == [7, 9, 9, 7]
    assert [each.kind for each in two_patch_map.points] == ["cusp", "cusp"]


def test_equilibria_at_drawn_points_agree_with_their_regions(two_patch_map):
    def portrait(found):
        return sorted((bool(each.stable), each.is_interior) for each in found)

    draws = random.Random(5)
    bazykin = al.regimes(al.Model.parse(BAZYKIN), {"a": (0, 1), "d": (0, 1)})
    for result in (two_patch_map, bazykin):
        for _ in range(25):
            values = {p: sp.Rational(draws.randint(1, 1008), 1009) ** (1 + i) for i, p in enumerate(result.ranges)}
            assert portrait(al.equilibria(result.model.at(values))) == portrait(result.region_at(values).equilibria)
    # Kuznetsov, Elements of Applied Bifurcation Theory, on Bazykin's system.
    published = [
        ("bogdanov-takens", 0.453624, 0.175128),
        ("bogdanov-takens", 0.860704, 0.006059),
        ("cusp", 0.901233, 0.003568),
    ]
    assert [(k, round(a, 6), round(d, 6)) for k, a, d in sorted(summary(bazykin)) if k != "bautin"] == published


def test_cusp_and_bautin_points():
    budworm = al.regimes(al.Model.parse(BUDWORM), {"r": (0, 1), "q": (0, 20)})
    assert [(each.kind, each.point["q"], each.point["u"]) for each in budworm.points] == [
        ("cusp", 3 * sp.sqrt(3), sp.sqrt(3))
    ]
    weak = al.regimes(al.models.weak_allee, {"K": (0, 10), "A": (0, 5)})
    assert summary(weak) == [("bautin", 4, 0.5)]
    assert weak.region_at(K=3, A=1) is None


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m: al.bifurcations(m, {"K": (2, 1)}), "lower first"),
        (lambda m: al.bifurcations(m, {"K": (-1, 1)}), "K"),
        (lambda m: al.bifurcations(m, {"k": (0, 1)}), "K"),
        (lambda m: al.bifurcations(m, "K"), "one parameter"),
        (lambda m: al.regimes(m, {"K": (0, 1)}), "two parameters"),
        (lambda m: al.thresholds(m), "one equilibrium"),
        (lambda m: al.plot.bifurcations(m), "draws a result"),
        (
            lambda _: al.regimes(al.Model.parse("x' = a - b*exp(x)"), {"a": (0, 1), "b": (0, 1)}, method="exact"),
            "rational",
        ),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(al.AlleeError, match=words):
        call(al.models.weak_allee)


def test_the_figure_is_solid_where_stable_and_dashed_where_not():
    ax = al.plot.bifurcations(diagram(MACARTHUR, k=(0, 5)), "p")
    styles = {line.get_label(): line.get_linestyle() for line in ax.lines}
    assert (styles["stable"], styles["unstable"], styles["stable cycle"]) == ("-", "--", "-")
    assert {(text.get_text(), text.xy[0]) for text in ax.texts} == {("T", 1), ("H", 3)}
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$k$", "$p$")


def test_the_map_numbers_every_region(two_patch_map):
    numbers = {text.get_text() for text in al.plot.regimes(two_patch_map).texts}
    assert numbers == {"C", *(f"[{index}]" for index in range(len(two_patch_map.regions)))}


@needs_tex
@pytest.mark.parametrize(
    ("vary", "name", "kinds"),
    [
        ("--vary K=0:9/2", "bifurcation_diagram", ["transcritical", "hopf"]),
        ("--vary K=0:9 --vary A=0:2", "regime_map", ["bautin"]),
    ],
)
def test_analyze_varies_one_parameter_or_two(tmp_path, vary, name, kinds):
    assert main(["analyze", "weak_allee", "--no-check", "--out", str(tmp_path), *vary.split()]) == 0
    assert [each["kind"] for each in json.loads((tmp_path / "report.json").read_text())[name]["points"]] == kinds
    assert (tmp_path / f"report-{name}.png").stat().st_size > 10_000
    assert "Overfull" not in compiled(tmp_path / "report.tex")


IVLEV = "x' = x*(1 - x/K) - y*(1 - exp(-x))\ny' = y*(1 - exp(-x) - d)\nd = 0.5"


def test_a_wide_range_does_not_change_a_points_name():
    assert [each.kind for each in diagram(IVLEV, K=(0, 500)).points] == ["transcritical", "hopf"]


def test_a_closed_form_with_a_logarithm_has_its_transcritical_threshold():
    model = al.Model.parse(IVLEV)
    (found,) = al.thresholds(al.equilibria(model).interior[0]).transcritical
    assert found.solved["K"] == sp.log(1 / (1 - model["d"]))


def test_a_numerical_diagram_finds_a_face_under_min_and_a_small_isola():
    extinct = [each for each in diagram("x' = x*(1 - x) - min(h, 2*x)", h=(0, 1)).branches if not each["x"].any()]
    assert [(each.stable, round(np.ptp(each["h"]), 3)) for each in extinct] == [(True, 1)]
    radius = np.sqrt(np.log(1.01))
    assert summary(diagram("x' = 1.01 - exp((x - 1)^2 + (p - 1)^2)", p=(0, 5))) == near(
        ("fold", 1 - radius), ("fold", 1 + radius)
    )
