"""Any text gives a model or an AlleeError, and a model that is printed reads back as itself."""

import pytest
import sympy as sp
from helpers import CATALOGUE, by_name
from hypothesis import given, settings, strategies as st

import allee_sym as al

pytestmark = pytest.mark.filterwarnings("ignore::allee_sym.ModelWarning")

NAMES = ["x", "y", "a", "K", "β", "E", "I", "pi", "real", "d", "e", "dx", "t", "a_1"]
NUMBERS = ["0", "1", "2", "3", "0.5", "1e-3", "7/3", "999"]
CALLS = ["exp", "log", "sqrt", "sin", "cos", "tan", "atan", "tanh", "abs"]
MARKS = [*"+-*/^()[]=,;'<>#\n ", "**", "<=", "−", "²", "½", "′", "×", "/dt", "(t)", "init ", "assume ", "min", "max"]

expressions = st.recursive(
    st.sampled_from(NAMES + NUMBERS),
    lambda inner: st.one_of(
        st.builds("{}{}{}".format, inner, st.sampled_from("+-*/^"), inner),
        st.builds("({}){}({})".format, inner, st.sampled_from("+-*/^"), inner),
        st.builds("-({})".format, inner),
        st.builds("{}({})".format, st.sampled_from(CALLS), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
    ),
    max_leaves=12,
)
statements = st.one_of(
    st.builds("y' = {}".format, expressions),
    st.builds("{} = {}".format, st.sampled_from(NAMES), expressions),
    st.builds("real {}".format, st.sampled_from(NAMES)),
    st.builds("assume {} {} {}".format, expressions, st.sampled_from(["<", ">=", "!="]), expressions),
    st.builds("init x = {}".format, expressions),
)
models = st.builds(lambda rate, rest: "\n".join([f"x' = {rate}", *rest]), expressions, st.lists(statements, max_size=3))
scraps = st.lists(st.sampled_from(NAMES + NUMBERS + CALLS + MARKS), max_size=15).map("".join)


def reads_back_or_is_refused(text):
    try:
        model = al.Model.parse(text)
    except al.ParseError as error:
        assert error.line is None or f"line {error.line}:" in str(error)
    else:
        assert al.Model.parse(model.to_text()) == model


@settings(max_examples=400)
@given(models)
def test_generated_models(text):
    reads_back_or_is_refused(text)


@settings(max_examples=300)
@given(st.sampled_from(["", "x' = ", "x' = a*x\n"]), scraps | st.text())
def test_scraps_and_arbitrary_text(opening, text):
    reads_back_or_is_refused(opening + text)


@pytest.mark.parametrize("model", CATALOGUE, ids=by_name)
def test_what_print_shows_reads_back(model):
    assert al.Model.parse(str(model)) == al.Model.parse(model.to_text()) == model


x, a, b = sp.symbols("x a b")


@pytest.mark.parametrize("rate", [sp.Mul(-1, a + x, b + x), x / (1 + x) / 2, sp.Mul(2, a + x, b - x), x / (a + x) ** 2])
def test_sympy_does_not_multiply_out_what_is_read_back(rate):
    assert al.Model.parse(al.Model({x: rate}).to_text()).rhs == (rate,)


@pytest.mark.parametrize("rate", [sp.Symbol("a b") * x, sp.Symbol("2a") * x, sp.Symbol("exp") * x, sp.gamma(x)])
def test_a_model_that_text_cannot_hold_is_refused_and_not_garbled(rate):
    with pytest.raises(al.UnsupportedError, match="The text format"):
        al.Model({x: rate}).to_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9^9^9", "exponent is larger"),
        ("x^1000*x^1000", "exponent is larger"),
        ("exp(exp(exp(9)))", "exponent is larger"),
        ("((x + 1)^1000 + 1)^1000", "degree is more than"),
        ("(9^999)^999", "digits"),
        ("1e999*" * 10_000 + "x", "digits"),
        (" + ".join(f"1/(1e999 + {n})" for n in range(5000)), "digits"),
        ("1e99999999999", "digits"),
        ("(" * 10_000 + "x" + ")" * 10_000, "nested more than"),
        ("x^" * 10_000 + "x", "nested more than"),
        ("a0\n" + "\n".join(f"a{n} = {'sin(' * 40}a{n + 1}{')' * 40}" for n in range(40)), "nested more than"),
        ("a0\n" + "\n".join(f"a{n} = a{n + 1}*(1 + a{n + 1})" for n in range(40)), "more than"),
        ("max(" + ", ".join(f"a{n}" for n in range(1000)) + ")", "arguments"),
        ("x + " * 300_000 + "x", "longer than"),
    ],
    ids=lambda text: text[:20],
)
def test_past_a_limit_text_is_refused_with_the_limit(text, message):
    with pytest.raises(al.ParseError, match=message):
        al.Model.parse(f"x' = {text}")


def test_a_steep_hill_function_is_within_the_limits():
    assert al.Model.parse("x' = x^1000/(a^1000 + x^1000)").rhs == (x**1000 / (a**1000 + x**1000),)


def test_the_limits_hold_for_sympy_models_too():
    with pytest.raises(al.ModelError, match=r"The rate of x is too large.*exponent"):
        al.Model({x: x ** (10**9)})
