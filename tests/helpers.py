"""What several test files share."""

import random
import shutil
import subprocess

import numpy as np
import pytest
import sympy as sp

import allee_sym as al

CATALOGUE = [getattr(al.models, name) for name in al.models.__all__]
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")

FOOD_CHAIN = """
x' = r*x*(1 - x/K) - a1*x*y/(1 + b1*x)
y' = e1*a1*x*y/(1 + b1*x) - a2*y*z/(1 + b2*y) - d1*y
z' = e2*a2*y*z/(1 + b2*y) - d2*z
r = 1, K = 1, e1 = 1, e2 = 1, a1 = 5, b1 = 3, a2 = 0.1, b2 = 2, d1 = 0.4, d2 = 0.01
"""
RING_OF_FOUR = "\n".join(
    f"x{i}' = x{i}*(x{i}/a{i} - 1)*(1 - x{i}) + m*(x{(i + 1) % 4} + x{(i - 1) % 4} - 2*x{i})" for i in range(4)
)
EVERY_STATEMENT = al.Model.parse(
    """
    uptake(u) = u/(1 + u)
    N' = r*N*(1 - N/K)
         - (q if t > 5 else 0)*uptake(N),
    n' = γ*(sin(t) - n) + heaviside(t - 1)/3 + carrying_capacity*tanh(N).
    real n
    at t = 2, T: N = N/2, n = n - N
    aux total = N + n
    assume q < r
    N(0) = 5; n(0) = -1
    r = 1, K = 10, q = 1/7, γ = 2, T = 6, carrying_capacity = 0.01
    """,
    name="every statement",
)


def compiled(path):
    """Run pdflatex, and return its log."""
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
    result = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, errors="replace", check=False)
    assert result.returncode == 0, result.stdout[-2000:]
    return result.stdout


def by_name(model):
    return model.name


def valued(text, **values):
    model = al.Model.parse(text)
    return model.at(model.values, **values)


def points(equilibria):
    return {tuple(each.point.values()) for each in equilibria}


def floats(equilibria):
    return np.array(sorted(tuple(each.approx().values()) for each in equilibria))


def same(first, second):
    return sp.simplify(first - second) == 0


def random_values(model, seed, count):
    """Yield admissible rational parameter values, spread round the reference ones."""
    draws = random.Random(seed)
    while count:
        values = {
            p: abs(model.values.get(p, 1))
            * sp.Rational(draws.randint(1, 97), draws.randint(1, 89))
            * (draws.choice((1, -1)) if p.is_real else 1)
            for p in model.parameters
        }
        if all(assumption.subs(values) for assumption in model.assumptions):
            count -= 1
            yield values
