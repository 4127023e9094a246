import copy
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from helpers import CATALOGUE, by_name

import allee_sym as al

x, y, r, K, A, b = sp.symbols("x y r K A b")
LOGISTIC = al.Model({x: r * x * (1 - x / K) - b * x}, assume=[b < r], values={"r": 2, K: 10, "b": 1})


def test_a_model_lists_its_states_parameters_and_rates():
    model = al.Model({y: b * x - y, x: r * x})
    assert (model.states, model.parameters, model.rhs) == ((y, x), (b, r), (b * x - y, r * x))
    assert model["r"] is r


def test_a_model_is_an_immutable_hashable_picklable_value():
    assert {LOGISTIC: 1}[pickle.loads(pickle.dumps(LOGISTIC))] == 1
    assert copy.deepcopy(LOGISTIC) == LOGISTIC != LOGISTIC.at(K=3)
    with pytest.raises(AttributeError):
        LOGISTIC.states = ()
    with pytest.raises(TypeError):
        LOGISTIC.values[K] = 3


def test_mappings_answer_to_symbols_and_names_and_work_in_subs():
    assert LOGISTIC.values["K"] == LOGISTIC.values[K] == LOGISTIC.values.get("K") == 10
    assert LOGISTIC.values == {"r": 2, "K": 10, "b": 1}
    assert (r * K).subs(LOGISTIC.values) == 20
    with pytest.raises(KeyError, match='Did you mean "K"'):
        LOGISTIC.values["k"]


@pytest.mark.parametrize("typed", [0.1, "0.1", "1/10", "1e-1", Fraction(1, 10), Decimal("0.1"), np.float32(0.1)])
def test_a_typed_tenth_is_exactly_one_tenth(typed):
    assert LOGISTIC.at(K=typed).fixed["K"] == sp.Rational(1, 10)


def test_floats_keep_all_their_digits_unless_they_are_a_typed_fraction():
    assert LOGISTIC.at(K=1 / 3).fixed["K"] == sp.Rational(1, 3)
    assert LOGISTIC.at(K=1.0000000000000002).fixed["K"] == sp.Rational("1.0000000000000002")
    assert al.Model({x: 0.1 * (x + 3)}).rhs == (x / 10 + sp.Rational(3, 10),)


def test_at_takes_expressions_and_puts_numbers_into_them():
    assert LOGISTIC.at(b=r / 2).rhs[0] == r * x * (1 - x / K) - r * x / 2
    assert LOGISTIC.at(b="r/2", r=4).parameters == (K,)
    assert LOGISTIC.at(LOGISTIC.values, K=5).rhs[0] == 2 * x * (1 - x / 5) - x


def test_an_expression_inherits_the_sign_of_the_parameter_that_it_replaces():
    with pytest.raises(al.ModelError, match="breaks the assumption"):
        LOGISTIC.at(K=A - 1).at(A="1/2")


def test_zero_switches_a_term_off_but_cannot_divide():
    assert LOGISTIC.at(b=0).rhs[0] == r * x * (1 - x / K)
    with pytest.raises(al.ModelError, match="K = 0 the rate of x divides by zero"):
        LOGISTIC.at(K=0)


def test_reference_values_that_a_substitution_makes_inadmissible_are_dropped():
    assert LOGISTIC.at(b=5).values == {K: 10}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"k": 1}, 'not a parameter.*Did you mean "K"'),
        ({"x": 1}, "It is a state"),
        ({"K": -0.1}, 'K = -0.1, but parameters are positive by default. Add the line "real K"'),
        ({"b": 3, "r": 2}, "b = 3, r = 2 breaks the assumption b < r"),
        ({"K": float("nan")}, "not a finite real"),
        ({"K": [1, 2]}, "one real number"),
        ({"K": True}, "one real number"),
        ({"K": "__import__('os')"}, "__import__"),
    ],
)
def test_a_bad_value_gets_its_cause(values, message):
    with pytest.raises(al.ModelError, match=message):
        LOGISTIC.at(values)


def test_a_symbol_says_which_signs_its_parameter_may_take():
    c, n = sp.Symbol("c", real=True), sp.Symbol("n", negative=True)
    model = al.Model({x: c * x + n * x**2})
    assert model.at(c=-1, n=-2).rhs[0] == -x - 2 * x**2
    assert "n < 0; c real" in repr(model)
    with pytest.raises(al.ModelError, match="its symbol says n < 0"):
        model.at(n=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({x: x, "x": 1},), "two equations for x"),
        (({x: sp.Symbol("x", positive=True)},), 'Two different symbols are named "x"'),
        (({x: sp.Function("f")(x)},), "has no formula"),
        (({x: r * x}, [x < r]), "about parameters only"),
        (({x: r * x}, [sp.Eq(r, 1)]), "is an equation"),
        (({x: r * x}, [r < 0]), "can never hold"),
        (("x' = x",), "Model.parse"),
    ],
)
def test_a_bad_declaration_gets_its_cause(arguments, message):
    with pytest.raises(al.ModelError, match=message):
        al.Model(*arguments)


def test_assumptions_that_contradict_each_other_are_refused_by_the_analysis():
    with pytest.raises(al.ModelError, match="No parameter values satisfy"):
        al.equilibria(al.Model({x: r - K * x}, assume=[r < K, K < r]))


def test_the_catalogue_has_thirteen_models():
    assert len(CATALOGUE) == 13


@pytest.mark.parametrize("model", CATALOGUE, ids=by_name)
def test_a_catalogue_model_is_cited_has_values_and_survives_printing(model):
    assert model.citation.count('"') == 2
    assert set(model.values) == set(model.parameters)
    assert set(model.initial) == set(model.states)
    assert al.Model.parse(model.to_text()) == model
