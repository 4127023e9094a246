"""The absorbing region and the level sets of a phase portrait."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy as sp

import allee_sym as al

# By hand: N = S + I obeys N' = L - N, so runs approach S + I <= L.
EPIDEMIC = al.Model.parse("S' = L - 2*S*I - S; I' = 2*S*I - I\nL = 1")
PREY = al.Model.parse("x' = x*(1 - x/K) - x*y; y' = y*(x - 1)\nK = 2")
x, y, u = sp.symbols("x y u")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def layer(model, name, **options):
    ax = al.plot.phase_portrait(model, initial=[], flow=False, manifolds=False, **options)
    (drawn,) = (each for each in ax.collections if each.get_gid() == name)
    return ax, [path.vertices for path in drawn.get_paths() if len(path.vertices)]


def volterra(x, y):
    """The textbook function for PREY, whose coexistence point is (1, 1/2)."""
    return x - np.log(x) + y - np.log(y) / 2


@pytest.mark.parametrize("given", [True, al.dynamics(EPIDEMIC).bounded], ids=["found", "given"])
def test_the_shaded_region_is_the_triangle_at_the_values_drawn(given):
    ax, (outline,) = layer(EPIDEMIC, "absorbing", absorbing=given, parameters={"L": 3})
    np.testing.assert_allclose([*outline.max(axis=0), outline.sum(axis=1).max()], 3, rtol=1e-3)
    assert "absorbing region" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    "given",
    [
        True,
        al.dynamics(PREY).globally_stable(al.equilibria(PREY).interior[0]),
        "x - log(x) + y - log(y)/K",
        sp.Integral(1 - 1 / u, (u, 1, x)) + y - sp.log(y) / 2,
    ],
    ids=["found", "given", "text", "integral"],
)
def test_the_curves_are_level_sets_of_volterras_function(given):
    ax, curves = layer(PREY, "lyapunov", lyapunov=given, box={"x": (0.2, 3), "y": (0.1, 2)})
    assert len(curves) > 5
    assert all(np.ptp(volterra(*curve.T)) < 1e-3 for curve in curves)
    assert "level sets of $V$" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_nothing_is_drawn_where_nothing_is_proved():
    coexistence = al.dynamics(PREY).globally_stable(al.equilibria(PREY).interior[0])
    with pytest.raises(al.UndecidedError, match="No Lyapunov function is proved at these values"):
        al.plot.phase_portrait(PREY, lyapunov=coexistence, parameters={"K": 0.5})
    with pytest.raises(al.UndecidedError, match="No absorbing region is proved"):
        al.plot.phase_portrait(al.Model.parse("x' = x; y' = -y"), absorbing=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"absorbing": "x < 1"}, "takes True, or a Property"),
        ({"absorbing": al.dynamics(PREY.at(K=3)).bounded}, "another model, or of other values"),
        ({"lyapunov": al.dynamics(EPIDEMIC).bounded}, "another model"),
        ({"lyapunov": "x + z"}, "z"),
        ({"lyapunov": 3}, "must depend on a state"),
        ({"lyapunov": "log(-x)"}, "no real value"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(al.ModelError, match=message):
        al.plot.phase_portrait(PREY, initial=[], flow=False, **options)
