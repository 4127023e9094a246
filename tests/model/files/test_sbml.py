"""SBML files written for these tests, against solutions worked out by hand and against libroadrunner."""

import math
import re
import sys

import libsbml
import numpy as np
import pytest
import sympy as sp
from helpers import CATALOGUE, EVERY_STATEMENT, by_name

import allee_sym as al
from allee_sym.cli import main

CELL = '<listOfCompartments><compartment id="c" size="2" constant="true"/></listOfCompartments>'
RATE_RULE = '<listOfRules><rateRule variable="x">{-x}</rateRule></listOfRules>'


def parameters(**values):
    listed = (f'<parameter id="{name}" value="{value}" constant="false"/>' for name, value in values.items())
    return f"<listOfParameters>{''.join(listed)}</listOfParameters>"


def species(*attributes):
    return "<listOfSpecies>" + "".join(f'<species compartment="c" {each}/>' for each in attributes) + "</listOfSpecies>"


def reaction(law, takes="A", gives="B", local="", more=""):
    return (
        f'<listOfReactions><reaction id="r" {more}><listOfReactants><speciesReference species="{takes}" '
        f'stoichiometry="1"/></listOfReactants><listOfProducts><speciesReference species="{gives}" stoichiometry="3"/>'
        f"</listOfProducts><kineticLaw>{{{law}}}{local}</kineticLaw></reaction></listOfReactions>"
    )


def event(trigger, new, more=""):
    return (
        f'<listOfEvents><event id="cull" useValuesFromTriggerTime="false"><trigger initialValue="true" '
        f'persistent="true">{{{trigger}}}</trigger>{more}<listOfEventAssignments><eventAssignment variable="x">'
        f"{{{new}}}</eventAssignment></listOfEventAssignments></event></listOfEvents>"
    )


@pytest.fixture
def sbml(tmp_path):
    """Write a file in which each formula in braces becomes MathML."""

    def write(body, space="level3/version1/core", level='level="3" version="1"', head="", model=""):
        def mathml(found):
            return libsbml.writeMathMLToString(libsbml.parseL3Formula(found[1])).partition("?>")[2].replace("\n", "")

        text = f'{head}<sbml xmlns="http://www.sbml.org/sbml/{space}" {level}>\n<model {model}>\n{body}</model></sbml>'
        (tmp_path / "m.xml").write_text(re.sub(r"\{(.*?)\}", mathml, text))
        return tmp_path / "m.xml"

    return write


A, B = 'id="A" initialConcentration="5"', 'id="B" initialAmount="0" hasOnlySubstanceUnits="true"'
LOCAL = '<listOfLocalParameters><localParameter id="k" value="0.5"/></listOfLocalParameters>'
DECAY = math.exp(-1)


@pytest.mark.parametrize(
    ("body", "options", "at_two"),
    [
        (CELL + species(A, B) + parameters(k=0.5) + reaction("c*k*A"), {}, {"A": 5 * DECAY, "B": 30 * (1 - DECAY)}),
        (CELL + species(A, B) + parameters(k=9) + reaction("c*k*A", local=LOCAL), {}, {"A": 5 * DECAY}),
        (CELL + species(A + ' boundaryCondition="true"', B) + reaction("A"), {}, {"B": 30}),
        (
            CELL + species(A, B) + parameters(f=0.25) + reaction("4"),
            {"model": 'conversionFactor="f"'},
            {"A": 4, "B": 6},
        ),
        (
            CELL + species(A, B) + reaction("c*A/2"),
            {"space": "level2/version4", "level": 'level="2" version="4"'},
            {"A": 5 * DECAY},
        ),
        (
            CELL.replace("true", "false")
            + species(A)
            + '<listOfRules><rateRule variable="c">{1}</rateRule></listOfRules>',
            {},
            {"A": 2.5, "c": 4},
        ),
        (
            '<listOfFunctionDefinitions><functionDefinition id="half">{lambda(u, u/2)}</functionDefinition>'
            f"</listOfFunctionDefinitions>{parameters(x=1, y=0, a=3)}<listOfInitialAssignments>"
            '<initialAssignment symbol="x">{2*a}</initialAssignment></listOfInitialAssignments><listOfRules>'
            '<assignmentRule variable="y">{half(x)}</assignmentRule>'
            '<rateRule variable="x">{-y}</rateRule></listOfRules>',
            {},
            {"x": 6 * DECAY, "y": 3 * DECAY},
        ),
        (parameters(x=0) + RATE_RULE.replace("-x", "piecewise(1, time < 0.5, -1)"), {}, {"x": -1}),
        (parameters(x=1) + RATE_RULE + event("time >= 1", "x + 1"), {}, {"x": DECAY**2 + DECAY}),
        (parameters(x=1) + RATE_RULE + event("time > 0.5", "1", "<delay>{0.5}</delay>"), {}, {"x": DECAY}),
    ],
)
def test_a_file_runs_to_its_exact_solution(sbml, body, options, at_two):
    run = al.simulate(al.Model.load(sbml(body, **options)), t=[0, 2])
    assert {name: run[name][-1] for name in at_two} == pytest.approx(at_two, rel=1e-6)


def test_parameters_stay_symbolic(sbml, capsys):
    path = sbml(parameters(x=1, r=2, K=7) + RATE_RULE.replace("-x", "r*x*(1 - x/K)"))
    model = al.Model.load(path)
    assert model.values["K"] == 7
    assert al.equilibria(model).interior[0].point["x"] == model["K"]
    assert main(["simulate", str(path), "--until", "50"]) == 0
    assert float(capsys.readouterr().out.split(",")[-1]) == pytest.approx(7)


@pytest.mark.parametrize(
    ("body", "options", "message"),
    [
        (parameters(x=1) + RATE_RULE.replace("-x", "delay(x, 1)"), {}, "delays"),
        (parameters(x=1) + "<listOfRules><algebraicRule>{x - 1}</algebraicRule></listOfRules>", {}, "algebraic rules"),
        (parameters(x=1) + RATE_RULE + event("x < 0.5", "1"), {}, "cull depends on x"),
        (parameters(x=1) + RATE_RULE + event("sin(time) > 0", "1"), {}, "cull repeats"),
        (CELL + species(A, B) + reaction("A", more='fast="true"'), {}, "fast reactions"),
        ('<c:listOfSubmodels xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1"/>', {}, '"comp"'),
        (parameters(x=1) + RATE_RULE, {"head": '<!DOCTYPE sbml [<!ENTITY a "b">]>'}, "entity"),
        (parameters(x=1) + RATE_RULE.replace("-x", "y"), {}, 'line 3: "y" is used'),
        (parameters(x=1) + RATE_RULE.replace("-x", "normal(0, 1)"), {}, "distrib"),
        ("<listOfRules>", {}, "not well-formed"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(sbml, body, options, message):
    with pytest.raises(al.ParseError, match=message):
        al.Model.load(sbml(body, **options))


def test_a_trigger_that_holds_for_an_instant_is_reported(sbml):
    with pytest.warns(al.ModelWarning, match="cull is not applied"):
        assert not al.Model.load(sbml(parameters(x=1) + RATE_RULE + event("time == 1", "1"))).events


def test_a_missing_extra_names_its_command(sbml, monkeypatch):
    path = sbml(parameters(x=1) + RATE_RULE)
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(al.MissingExtraError, match=r"pip install .*\[sbml\]"):
        al.Model.load(path)


@pytest.mark.parametrize("model", [*CATALOGUE[::4], EVERY_STATEMENT], ids=by_name)
def test_a_saved_file_is_valid_and_runs_alike_in_roadrunner(model, tmp_path):
    path = model.save(tmp_path / "m.xml")
    assert al.Model.load(path) == model
    document = libsbml.readSBML(str(path))
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    peer = pytest.importorskip("roadrunner").RoadRunner(str(path))
    peer.integrator.relative_tolerance = 1e-10
    times = [0, 0.7, 3.1, 8.3]
    theirs = peer.simulate(times=times, selections=[each.getId() for each in document.getModel().getListOfSpecies()])
    run = al.simulate(model, t=times)
    assert np.transpose([run[x] for x in model.states]) == pytest.approx(np.array(theirs), rel=1e-5, abs=1e-8)


def test_a_formula_edited_after_saving_is_read_as_it_stands(tmp_path):
    path = al.Model.parse("N' = r*N; r = 1/3; N(0) = 1").save(tmp_path / "m.xml")
    assert al.Model.load(path).values["r"] == sp.Rational(1, 3)
    path.write_text(path.read_text().replace('value="0.3333333333333333"', 'value="2"'))
    assert al.Model.load(path).values["r"] == 2


def test_the_limit_on_depth_holds_within_notes(tmp_path):
    inside = "<p>" * 5000 + "</p>" * 5000
    start = '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">'
    (tmp_path / "deep.xml").write_text(f"{start}<notes>{inside}</notes></sbml>")
    with pytest.raises(al.ParseError, match="nested more than"):
        al.Model.load(tmp_path / "deep.xml")
