"""Closed systems on one level set. Expected values are worked by hand, with one state eliminated."""

import json
import pickle

import numpy as np
import pytest
import sympy as sp

import allee_sym as al
from allee_sym.cli import main

parse = al.Model.parse
SIS = parse("S' = -b*S*I + g*I; I' = b*S*I - g*I")
STARTED = "S' = -2*S*I + I; I' = 2*S*I - I; init S = 0.9, I = 0.1"
ENZYME = "S' = -a*S*E + b*C; E' = -a*S*E + (b + k)*C; C' = a*S*E - (b + k)*C; P' = k*C"
CUBIC = parse("N' = m*P - a*P*N^3/(1 + N); P' = a*P*N^3/(1 + N) - m*P")
PLANKTON = parse("N' = -N*P + P/10 + Z/2 + P*Z/(1 + P); P' = N*P - P/10 - 2*P*Z/(1 + P); Z' = P*Z/(1 + P) - Z/2")
b, g, total = sp.symbols("b g total")


def closed(text):
    return al.equilibria(parse(text), totals=True)


def places(found):
    return [tuple(each.point.values()) for each in found]


def laws(found):
    return {str(each.lhs): str(each.rhs) for each in found.totals}


def test_an_epidemic_has_two_points_on_the_level_set_through_its_start():
    healthy, endemic = found = closed(STARTED)
    assert places(found) == [(1, 0), (sp.S.Half, sp.S.Half)]
    assert found.complete
    assert (healthy.kind, healthy.eigenvalues, healthy.invasion["I"]) == ("unstable node", (1,), 1)
    assert (endemic.kind, endemic.stable, endemic.eigenvalues) == ("stable node", True, (-1,))
    assert (endemic.jacobian.tolist(), endemic.trace, endemic.det, endemic.charpoly.degree()) == ([[-1]], -1, -1, 1)


def test_a_point_whose_eliminated_state_is_negative_is_not_feasible():
    model = parse("S' = 1 - S; I' = S - 1; init S = 0.25, I = 0.25")
    assert not al.equilibria(model, totals=True)
    assert places(al.equilibria(model, totals=True, feasible=False)) == [(1, -sp.S.Half)]


def test_without_a_start_the_total_is_a_parameter_that_can_be_given_a_value():
    found = al.equilibria(SIS, totals=True)
    assert al.verify(SIS, sp.Equivalent(found[0].stable, b * total < g)).status == "proved"
    assert places(al.equilibria(found.model.at(b=2, g=1, total=4))) == [(4, 0), (sp.S.Half, sp.Rational(7, 2))]


def test_a_named_total_avoids_the_models_names():
    assert laws(closed("x' = y - total*x; y' = total*x - y")) == {"x + y": "total2"}


def test_several_laws_are_written_without_negative_weights():
    assert laws(closed(ENZYME)) == {"C + P + S": "S_total", "C + E": "E_total"}


def test_a_partial_start_settles_the_totals_that_it_can():
    found = closed(f"{ENZYME}; init E = 2, C = 1, S = 5")
    assert laws(found) == {"C + P + S": "S_total", "C + E": "3"}
    assert places(found) == [(0, 3, 0, sp.Symbol("S_total"))]
    assert (found[0].stable, len(found[0].eigenvalues)) == (True, 2)


def test_weights_may_hold_parameters():
    model = parse("N' = d*P/e - N*P; P' = e*N*P - d*P; init N = 1, P = 1")
    found, (d, e) = al.equilibria(model, totals=True), model.parameters
    assert sp.simplify(found[1].point["P"] - (e + 1 - d)) == 0
    assert sp.simplify(found[0].eigenvalues[0] - (e + 1 - d)) == 0
    assert al.crosscheck(model, found, samples=2).ok


def test_a_total_with_a_negative_weight_may_be_negative():
    found = closed("x' = 2 - x*y; y' = 2 - x*y")
    assert places(al.equilibria(found.model.at(total=-1))) == [(1, 2)]


def test_a_parameter_that_only_weighs_a_state_is_kept():
    found = closed("y' = -y; z' = c*y")
    assert places(al.equilibria(found.model.at(c=2, total=3))) == [(0, 3)]


def test_a_cyclic_game_has_saddles_at_its_corners_and_a_centre():
    found = closed("x' = x*(y - z); y' = y*(z - x); z' = z*(x - y); init x = 1, y = 1.5, z = 0.5")
    assert [each.kind for each in found] == ["saddle", "saddle", "saddle", "center"]
    assert dict(found[0].invasion) == dict(zip(found.model.states[1:], (-3, 3), strict=True))
    assert set(found[3].eigenvalues) == {sp.sqrt(-3), -sp.sqrt(-3)}


def test_an_eliminated_species_is_positive_in_its_own_family():
    inside = closed("x' = x*y*(a - x); y' = -x*y*(a - x)").interior[0]
    assert inside.exists.subs({"a": 1, "total": 1}) is sp.false


@pytest.mark.parametrize("text", ["S' = I - S*I; I' = S*I - I", "I' = S*I - I; S' = I - S*I"])
def test_at_its_threshold_an_infection_still_dies_out(text):
    (point,) = closed(f"{text}; init S = 0.5, I = 0.5")  # I' = -I^2
    assert (point.kind, point.attracting, point.normal_form.coefficient) == ("saddle-node", True, -1)


def test_the_only_feasible_point_of_a_level_set_is_not_said_to_repel():
    (origin,) = closed("x' = x + x*y; y' = -x - x*y; init x = 0, y = 0")
    assert origin.attracting is None


def test_rates_need_not_be_rational():
    found = closed("N' = P - 2*P*(1 - exp(-N)); P' = 2*P*(1 - exp(-N)) - P; init N = 1, P = 1")
    assert places(found) == [(2, 0), (sp.log(2), 2 - sp.log(2))]
    assert found[1].eigenvalues == (sp.log(2) - 2,)


def test_a_model_with_no_law_is_solved_as_usual():
    found = al.equilibria(al.models.logistic_prey, totals=True)
    assert (repr(found), found.totals) == (repr(al.equilibria(al.models.logistic_prey)), ())


def test_only_a_continuum_with_a_law_suggests_totals():
    assert "totals=True" in repr(al.equilibria(SIS))
    assert "totals=True" not in repr(al.equilibria(parse("x' = x*(1 - x - y); y' = y*(1 - x - y)")))
    assert "totals=True" not in repr(closed("S' = -S*I; I' = S*I - I; R' = I"))


def test_bad_requests_are_refused():
    with pytest.raises(al.ModelError, match="True or False"):
        al.equilibria(SIS, totals={"total": 1})
    with pytest.raises(al.UnsupportedError, match="Every rate is zero"):
        closed("x' = 0")
    with pytest.raises(al.UnsupportedError, match="may be zero"):
        closed("x' = p*(x - y); y' = q*(x - y); real p, q")
    with pytest.raises(al.ModelError, match="needs a value for total"):
        al.bifurcations(SIS, {"b": (1, 2)}, parameters={"g": 1}, totals=True)


def test_claims_are_about_the_level_set_that_their_formulas_came_from():
    found = al.equilibria(CUBIC, totals=True)
    assert al.verify(CUBIC, found[1].exists, given="a*total^3 > m*(1 + total)").status == "proved"
    assert al.verify(CUBIC, found.distinct >= 2).status == "refuted"
    assert al.verify(found[1], found[1].det < 0).status == "proved"
    with pytest.raises(al.ModelError, match="mixes"):
        al.verify(CUBIC, found[0].stable & al.equilibria(CUBIC)[0].transversally_stable)


def test_thresholds_theorems_checks_and_pickles_keep_to_the_level_set():
    found = al.equilibria(SIS, totals=True)
    (threshold,) = al.thresholds(found[0])
    assert (threshold.kind, sp.solve(threshold.equation, total)) == ("transcritical", [g / b])
    assert r"I + S = \mathit{total}" in al.latex(found, form="theorem")
    assert not al.crosscheck(SIS, found[1].replace(trace="g - b*total - 1"), samples=2).ok
    loaded = pickle.loads(pickle.dumps(found))
    assert (loaded.totals, loaded[0].eigenvalues) == (found.totals, (b * total - g,))


def test_enrichment_of_a_closed_pond_brings_grazers_and_then_cycles():
    diagram = al.bifurcations(PLANKTON, {"total": (0.05, 5.5)}, totals=True)
    # With P = 1 and N = 1/10 + Z, the trace in (P, Z) is Z/2 - 1.
    expected = [("transcritical", "1/10"), ("transcritical", "11/10"), ("hopf", "51/10")]
    assert [(each.kind, str(each.point["total"])) for each in diagram.points] == expected
    assert diagram.certified
    cycle = diagram.cycles[0].cycles[-1]
    assert len(cycle.multipliers) == 2
    assert np.allclose(cycle.values.sum(axis=1), 5.5, rtol=1e-5)


def test_a_value_that_closes_the_model_brings_its_law():
    model = parse("S' = I - b*S*I; I' = b*S*I - I - v*I; init S = 1, I = 1")
    (point,) = al.bifurcations(model, {"b": (0.1, 2)}, parameters={"v": 0}, totals=True).points
    assert point.point["b"] == sp.S.Half


def test_a_regime_map_can_vary_the_total():
    (curve,) = al.regimes(SIS, {"b": (1, 3), "total": (0.1, 2)}, parameters={"g": 1}, totals=True).curves
    assert sp.solve(curve.equation, total) == [1 / b]


def test_a_report_shows_the_model_as_written_and_takes_a_named_total():
    report = al.report(SIS, {"b": 2, "g": 1, "total": 1}, totals=True)
    assert (report.model, report.ok) == (SIS, True)
    assert places(report.numeric) == [(1, 0), (sp.S.Half, sp.S.Half)]
    assert laws(report.symbolic) == {"I + S": "total"}


def test_the_command_takes_totals(tmp_path, capsys):
    (tmp_path / "sis.model").write_text(STARTED)
    assert main(["analyze", str(tmp_path / "sis.model"), "--totals", "--no-check", "--format", "json"]) == 0
    data = json.loads(capsys.readouterr().out)["numeric"]
    assert [each["stable"] for each in data["equilibria"]] == [False, True]
    assert len(data["totals"]) == 1


def test_r0_is_taken_at_the_disease_free_point_of_the_level_set():
    model = parse("S' = g*I - b*S*I; E' = b*S*I - s*E; I' = s*E - g*I")
    assert al.reproduction_number(al.equilibria(model, totals=True).model, ["E", "I"]).value == b * total / g
    assert "R0 = b*total/g" in al.report(model, infected=["E", "I"], totals=True, check=False, timeout=5).to_text()


def test_two_enzymes_settle_at_a_node_of_their_three_totals():
    (point,) = closed(
        "S' = C - S*E + D; E' = 2*C - S*E; C' = S*E - 2*C; P' = C - P*F + D; F' = 2*D - P*F; D' = P*F - 2*D;"
        "init S = 3, E = 1, C = 0, P = 0, F = 2, D = 0"
    )
    assert point.approx()["S"] == pytest.approx((17**0.5 - 1) / 2)
    assert (point.kind, len(point.eigenvalues)) == ("stable node", 3)
