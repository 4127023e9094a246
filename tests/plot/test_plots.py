import numpy as np
import pytest
from matplotlib import pyplot

import allee_sym as al


def marked(ax):
    return {(line.get_label(), *np.round(line.get_xydata()[0], 6)) for line in ax.lines if line.get_zorder() == 5}


def nullcline_points(ax, dashes):
    lines = [line for line in ax.lines if line.get_zorder() == 2 and line.get_linestyle() == dashes]
    return [line.get_xydata() for line in lines if len(line.get_xydata())]


def test_the_portrait_draws_on_the_axes_given_and_marks_equilibria_by_kind():
    _, ax = pyplot.subplots()
    assert al.plot.phase_portrait(al.models.logistic_prey, ax=ax, parameters={"K": 2}) is ax
    assert marked(ax) == {("saddle", 0, 0), ("saddle", 2, 0), ("stable focus", 1, 0.5)}
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$X$", "$Y$")


def test_the_portrait_has_every_nullcline_branch():
    ax = al.plot.phase_portrait(al.models.weak_allee, starts=[])
    (axis, hump), (floor, vertical) = nullcline_points(ax, "-"), nullcline_points(ax, "--")
    X, Y = hump.T
    np.testing.assert_allclose(Y, X * (4 - X) / (4 * (1 + X)), atol=1e-3)
    np.testing.assert_allclose(vertical[:, 0], 1)
    assert not axis[:, 0].any() and not floor[:, 1].any() and X.max() > 3.9


def test_a_pole_is_not_drawn_as_a_nullcline_and_a_double_zero_is():
    ax = al.plot.phase_portrait(al.Model.parse("x' = (x - 1)^2/(x - 2); y' = 1 - y"), limits={"x": (0, 3)}, flow=False)
    (line,) = nullcline_points(ax, "-")
    np.testing.assert_allclose(line[:, 0], 1)


def test_trajectories_begin_at_the_starts_and_survive_a_blow_up():
    ax = al.plot.phase_portrait(al.Model.parse("x' = x*(x - 1); y' = -y"), starts=[{"x": 2, "y": 1}, (0.5, 2)], t=5)
    escaping, dying = (line.get_xydata() for line in ax.lines if line.get_label() == "trajectory")
    assert (tuple(escaping[0]), tuple(dying[0])) == ((2, 1), (0.5, 2))
    assert escaping[-1, 0] > 100 and dying[-1, 1] == pytest.approx(2 * np.exp(-5))


def test_the_phase_line_points_away_from_the_allee_threshold():
    ax = al.plot.phase_line(al.models.strong_allee)
    assert marked(ax) == {("stable node", 0, 0), ("unstable node", 1, 0), ("stable node", 4, 0)}
    assert [line.get_marker() for line in ax.lines if line.get_marker() in ("<", ">")] == ["<", ">", "<"]


def test_a_time_series_draws_a_run_or_a_model():
    run = al.simulate(al.models.lotka_volterra, t=3)
    for ax in (al.plot.time_series(run), al.plot.time_series(al.models.lotka_volterra, t=3)):
        np.testing.assert_allclose([line.get_ydata() for line in ax.lines], run.values.T, rtol=1e-6)


def test_the_wrong_figure_for_a_model_names_the_right_one():
    with pytest.raises(al.UnsupportedError, match=r"Use plot\.phase_line"):
        al.plot.phase_portrait(al.models.strong_allee)
    with pytest.raises(al.ModelError, match="needs a value for r"):
        al.plot.phase_line(al.Model.parse("x' = r - x"))
