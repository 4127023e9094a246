"""A float stands for what was typed. The expected values are worked out in fractions from the typed text."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import allee_sym as al

x = sp.Symbol("x")
DECAY = al.Model.parse("x' = -K*x")


def coefficient(rate):
    return al.Model({x: rate}).rhs[0] / x


def decimals(seed, digits, count):
    draws = random.Random(seed)
    return [f"{draws.randrange(1, 10**digits)}e{draws.randrange(-12, 6)}" for _ in range(count)]


def test_a_typed_divisor_is_recovered():
    for text in [*(f"0.{n:02}" for n in range(1, 100)), "2139.258", "6.02214076e23", *decimals(0, 9, 200)]:
        assert coefficient(x / float(text)) == 1 / Fraction(text), text
        assert DECAY.at(K=1 / float(text)).fixed["K"] == 1 / Fraction(text), text


def test_a_quotient_of_typed_decimals_is_recovered():
    for top, bottom in [
        ("0.3", "0.07"),
        ("-0.37", "2139.258"),
        *zip(decimals(1, 4, 200), decimals(2, 4, 200), strict=True),
    ]:
        assert coefficient(float(top) * x / float(bottom)) == Fraction(top) / Fraction(bottom), (top, bottom)


@pytest.mark.parametrize(
    ("rate", "meant"),
    [
        (x / 0.07 / 1.1, Fraction(1000, 77)),
        (x / 0.07 + x / 0.03, Fraction(1000, 21)),
        (x / 0.07**2, Fraction(10000, 49)),
        (x / sp.Float("0.07", 30), Fraction(100, 7)),
        (x * np.float32(0.1), Fraction(1, 10)),
        (x * 0.333333333333333, Fraction("0.333333333333333")),
    ],
)
def test_longer_arithmetic_and_other_precisions_keep_their_meaning(rate, meant):
    assert coefficient(rate) == meant


def test_a_bound_with_a_typed_divisor_is_not_refuted_by_rounding():
    assert al.verify(DECAY, DECAY["K"] / 0.07 > 1, given="K > 0.07").status == "proved"


def test_no_fraction_is_invented_for_a_measured_float():
    draws = random.Random(3)
    for value in [math.pi, math.e, math.sqrt(2), *(10 ** draws.uniform(-6, 6) for _ in range(500))]:
        assert coefficient(value * x) == DECAY.at(K=value).fixed["K"] == Fraction(repr(value))


def test_a_value_just_beside_a_round_number_stays_beside_it():
    assert DECAY.at(K=math.nextafter(3, 0)).fixed["K"] < 3 < DECAY.at(K=math.nextafter(3, 4)).fixed["K"]
