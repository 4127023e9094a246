"""One idea has one keyword, and its older spelling keeps working."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pytest

import allee_sym as al
from allee_sym.cli import main

pytestmark = pytest.mark.filterwarnings("error::DeprecationWarning:allee_sym", "error::FutureWarning:allee_sym")
PAIR, LOGISTIC = al.models.logistic_prey, al.Model.parse("x' = x*(1 - x/K) - h*x\nK = 4\nh = 1/2\ninit x = 1")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def first_points(**options):
    ax = al.plot.phase_portrait(PAIR, t=1, flow=False, manifolds=False, **options)
    return np.array([line.get_xydata()[0] for line in ax.lines if line.get_label() == "trajectory"])


@pytest.mark.parametrize("keyword", ["initial", "starts"])
@pytest.mark.parametrize(
    ("given", "points"),
    [
        ({"X": 3, "Y": "1/4"}, [(3, 0.25)]),
        ({"X": 3}, [(3, 0.5)]),
        ({"X": [1, 3], "Y": 2}, [(1, 2), (3, 2)]),
        ({"X": np.array([[1], [3]]), "Y": [1, 2]}, [(1, 1), (1, 2), (3, 1), (3, 2)]),
        ([{"X": 3, "Y": 1}, (1, 2)], [(3, 1), (1, 2)]),
        (np.array([(3, 1), (1, 2)]), [(3, 1), (1, 2)]),
    ],
)
def test_trajectories_begin_where_simulate_and_ensemble_would_begin_them(keyword, given, points):
    np.testing.assert_allclose(first_points(**{keyword: given}), points)


@pytest.mark.parametrize("keyword", ["box", "limits"])
def test_a_box_sets_what_is_in_view(keyword):
    assert al.plot.phase_portrait(PAIR, initial=[], flow=False, **{keyword: {"X": (1, 7)}}).get_xlim() == (1, 7)
    drawn = max((line.get_xdata() for line in al.plot.phase_line(LOGISTIC, **{keyword: {"x": (1, 7)}}).lines), key=len)
    assert (drawn[0], drawn[-1]) == (1, 7)


def test_both_spellings_give_explore_one_picture():
    pytest.importorskip("ipywidgets")
    options = ({"box": {"x": (1, 7)}}, {"limits": {"x": (1, 7)}}, {})
    taught, older, default = (al.explore(LOGISTIC, **each)._figure.draw({})[0] for each in options)
    assert taught == older != default


@pytest.mark.parametrize("keyword", ["ranges", "vary"])
def test_a_report_finds_the_harvest_that_equals_the_growth_rate(keyword):
    (point,) = al.report(LOGISTIC, check=False, **{keyword: {"h": (0, 2)}}).variation.points
    assert point.point["h"] == 1


@pytest.mark.parametrize(
    ("function", "model", "taught", "older"),
    [
        (al.report, PAIR, "ranges", "vary"),
        (al.explore, PAIR, "box", "limits"),
        (al.plot.phase_line, LOGISTIC, "box", "limits"),
        (al.plot.phase_portrait, PAIR, "box", "limits"),
        (al.plot.phase_portrait, PAIR, "initial", "starts"),
    ],
)
def test_errors_teach_one_spelling(function, model, taught, older):
    with pytest.raises(al.ModelError, match=f"{older} is an older spelling of {taught}.*Give {taught} alone"):
        function(model, **{taught: {}, older: {}})
    if function is al.explore:
        pytest.importorskip("ipywidgets")
    for keyword in (taught, older):
        with pytest.raises(al.ModelError, match=f"^{taught} "):
            function(model, **{keyword: (1, 2)})


@pytest.mark.parametrize("flag", ["--ranges", "--vary"])
def test_the_command_takes_ranges(flag, capsys):
    assert main(["analyze", "strong_allee", "--no-check", "--format", "json", flag, "A=1:5"]) == 0
    assert "bifurcation_diagram" in json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("flag", ["--initial", "--init"])
def test_the_command_takes_a_start(flag, capsys):
    assert main(["simulate", "strong_allee", flag, "X=3", "--points", "2"]) == 0
    assert float(capsys.readouterr().out.splitlines()[1].split(",")[1]) == pytest.approx(3)
