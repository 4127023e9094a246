"""Display and sliders, with no browser."""

import sys

import pytest
import sympy as sp
from IPython.core.interactiveshell import InteractiveShell

import allee_sym as al

WEAK = al.models.weak_allee
x = sp.Symbol("x")
LONG = sp.Add(*(sp.Symbol(f"c{k}") * x ** (k % 3) for k in range(500)))


def test_a_long_formula_in_a_result_shows_its_first_terms_and_their_number():
    model = al.Model({x: -LONG})
    shown = model._repr_latex_().split("assuming")[0]
    left_out = 500 - shown.count("c_{")
    assert 400 < left_out < 500 and f"[{left_out} more terms]" in shown
    assert al.latex(model).split("assuming")[0].count("c_{") == 500


def test_jupyter_summarises_a_long_sympy_result_and_leaves_other_formulas_alone():
    shell = InteractiveShell.instance()
    try:
        ours, _ = shell.display_formatter.format(al.eliminant(al.Model({x: 1 - LONG}), x))
        theirs, _ = shell.display_formatter.format(LONG)
    finally:
        InteractiveShell.clear_instance()
    assert all("more terms" in text and len(text) < 1500 for text in (ours["text/latex"], ours["text/plain"]))
    assert theirs["text/latex"].count("c_{") == 500


def test_tuples_and_mappings_of_results_typeset():
    found = al.equilibria(WEAK)
    for each in (found.interior, found[1].eigenvalues, found[2].point, al.thresholds(found[2]).hopf):
        assert "C_{2}" in each._repr_latex_()
    assert "=" not in found[1].invasion._repr_latex_()  # Y is not its growth rate
    assert found.interior == (found[2],)


def test_a_long_list_shows_its_ends():
    many = al.equilibria(al.Model.parse("\n".join(f"x{k}' = x{k}*(1 - x{k})" for k in range(6))))
    assert "more rows" in many._repr_latex_() and "[63]" in many._repr_latex_() and "[30]" in repr(many)


def test_a_slider_gives_exact_values_and_their_equilibria():
    explorer = al.explore(WEAK)
    assert list(explorer.sliders) == list(WEAK.parameters)
    picture = explorer._picture.value
    explorer.sliders["K"].value = 0.1 * 3 * 10  # 3.0000000000000004, as a browser may send it
    assert explorer.values["K"] == 3 and explorer.equilibria.interior[0].kind == "weak focus"
    assert "weak focus" in explorer._table.value and explorer._picture.value != picture


def test_values_that_break_an_assumption_get_a_message_until_they_are_mended():
    explorer = al.explore(al.Model.parse("x' = x*(x/A - 1)*(1 - x/K); assume A < K"))
    assert explorer.values["A"] < explorer.values["K"]
    explorer.sliders["K"].value = 0.5 * float(explorer.values["A"])
    assert explorer.equilibria is None and "breaks the assumption A &lt; K" in explorer._table.value
    explorer.sliders["A"].value = 0.25 * float(explorer.values["A"])
    assert len(explorer.equilibria) == 3


def test_default_sliders_keep_to_the_assumptions():
    slider = al.explore(al.models.harvested_allee, parameters={"beta": 0.9}).sliders["beta"]
    assert (slider.min, slider.max) == (-1, 1)


def test_three_states_get_a_time_series():
    explorer = al.explore(al.Model.parse("x' = a - x; y' = x - y; z' = y - z"), {"a": (1, 3)})
    assert [line.get_ydata()[-1] for line in explorer._figure._ax.lines] == pytest.approx([2, 2, 2])


@pytest.mark.parametrize("ranges", [{"k": (0, 1)}, {"K": (2, 1)}, {"K": 3}, ["K"]])
def test_a_bad_range_is_refused(ranges):
    with pytest.raises(al.ModelError):
        al.explore(WEAK, ranges)


def test_a_missing_extra_names_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with pytest.raises(al.MissingExtraError, match=r'pip install "allee-sym\[jupyter\]"'):
        al.explore(WEAK)
