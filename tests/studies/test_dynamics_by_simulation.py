"""No theorem that is proved of a generated model is contradicted by scipy, which shares no code with the package."""

import random
import warnings
from collections import Counter

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import ODEintWarning, odeint

import allee_sym as al

TIMES = np.linspace(0, 800, 4001)
EARLIER, LATER = slice(1000, 2000), slice(3000, None)
HUGE = 1e9
k = sp.Symbol("k")


def lotka_volterra(pick, number, names="xy"):
    def rate(own):
        terms = (f"{pick([-1, -1, -1, 0] if each == own else [-1, -1, 0, 1])}*{number()}*{each}" for each in names)
        return f"{own}' = {own}*({pick([1, 1, -1])}*{'k' if own == 'x' else number()} + {' + '.join(terms)})"

    return "; ".join(map(rate, names))


def three_species(pick, number):
    return lotka_volterra(pick, number, "xyz")


def gause(pick, number):
    growth = pick(["x*(1 - x/k)", "x*(1 - x/k)", "x*(1 - x^2/k)", "x^2*(1 - x/k)/(1 + x)", "x*(x - 1/4)*(1 - x/k)"])
    eaten = pick(["x", f"x/({number()} + x)", f"x^2/({number()} + x^2)", f"x/({number()} + x^2)", "x/(1 + x + y)"])
    return f"x' = {growth} - y*{eaten}; y' = y*({number()}*{eaten} - {number()}/4 - {pick([0, 0, number()])}*y)"


def epidemic(pick, number):
    new = "k*" + pick(["S*I", f"S*I/(1 + {number()}*I)", "S*I/(1 + S)", "S*I^2", "S*I/(1 + I^2)"])
    birth, death, cure, onset = number(), f"{number()}/2", number(), number()
    healthy = f"S' = {birth} - {new} - {death}*S"
    return pick(
        [
            f"{healthy} + {cure}*I; I' = {new} - ({death} + {cure} + {onset})*I",
            f"{healthy} + {cure}*I/(1 + I); I' = {new} - {death}*I - {cure}*I/(1 + I)",
            f"{healthy} + {onset}*R; I' = {new} - ({death} + {cure})*I; R' = {cure}*I - ({death} + {onset})*R",
            f"{healthy}; E' = {new} - ({death} + {onset})*E; I' = {onset}*E - ({death} + {cure})*I",
        ]
    )


def stages(pick, number):
    births, matures = pick(["k*A", "k*A/(1 + A)", "k*A^2/(1 + A^2)", "k*A/(1 + A^2)"]), number()
    young = f"J' = {births} - ({matures} + {number()}/4)*J - {pick([0, number()])}*J^2"
    adults = f"A' = {matures}*J - {number()}/2*A - {pick([0, number()])}*A^2"
    return f"{young}; {adults}" + pick(["", "", f" - A*P; P' = P*(A - {number()}/2)"])


def planar(pick, number):
    return pick(
        [
            f"x' = {number()} - (k + 1)*x + x^2*y; y' = k*x - x^2*y",
            f"x' = -x + y/{pick([2, 10, 20])} + x^2*y; y' = k/2 - y/10 - x^2*y",
            f"x' = k/(1 + y^2) - x; y' = {number()}*2/(1 + x^2) - y",
            f"x' = k - x - x*y/(1 + x); y' = {number()}*x*y/(1 + x) - y + {pick([0, number()])}",
            f"x' = x*(1 - x) + k*(y - x); y' = y*({pick([1, -1])}*{number()} - y) + k*(x - y) - {pick([0, 0, 1])}/8",
        ]
    )


FAMILIES = (lotka_volterra, three_species, gause, epidemic, stages, planar)


class Simulated:
    """Runs of a model with no parameters, from starts of very different sizes."""

    def __init__(self, model):
        self.states, self.rates = model.states, sp.lambdify([model.states], model.rhs, "math")
        self.starts = np.exp(np.random.default_rng(0).uniform(-3, 2.5, (5, len(model.states))))
        self.runs = [self._run(start) for start in self.starts]
        self.finished = [run for run in self.runs if run is not None and run.max() < HUGE]

    def _run(self, start):
        def growth(logs, _):  # in logarithms, so that a rare species can come back; slowed so that it cannot blow up
            point = np.exp(logs.clip(-200, 40))
            return np.array(self.rates(point.tolist())) / point / (1 + 10 * point.max() / HUGE)

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ODEintWarning)
            logs, report = odeint(growth, np.log(start), TIMES, rtol=1e-8, atol=1e-8, mxstep=5000, full_output=True)
        return np.exp(logs.clip(-200, 40)) if report["message"] == "Integration successful." else None

    def _loses_a_species(self, run):
        """Prey with a weak Allee effect may take ages to recover, and their predators dwindle meanwhile."""
        is_recovering = (run[-1] < 0.01) & (np.array(self.rates(run[-1].tolist())) > 1e-6 * run[-1] ** 2)
        return run[LATER].max(axis=0).min() < 1e-40 and not is_recovering.any()

    def contradicts(self, claim, point=None):
        if claim.name == "positive":
            faces = ((i, start * (np.arange(len(start)) != i)) for start in self.starts for i in range(len(start)))
            return any(self.rates((scale * face).tolist())[i] < -1e-12 for i, face in faces for scale in (1, 0.01))
        escapes = any(run is not None and run[LATER].max(axis=1).min() > HUGE for run in self.runs)
        if claim.name == "bounded":
            return escapes
        if claim.name == "extinct":
            return any(lasts(run[:, self.states.index(claim.subject)]) for run in self.finished)
        if claim.name == "globally_stable":
            return escapes or any(lasts(abs(run - point).max(axis=1)) for run in self.finished)
        if claim.name == "permanent":
            return escapes or any(map(self._loses_a_species, self.finished))
        if claim.name == "no_cycles":
            return any(map(goes_round, self.finished))
        ends = np.array([run[LATER] for run in self.finished])
        return len(ends) == len(self.runs) and np.ptp(ends, axis=(0, 1)).max() < 1e-6


def lasts(size):
    """It is not small, and has stopped shrinking."""
    return size[LATER].max() > max(1e-3, 0.98 * size[EARLIER].max())


def goes_round(run):
    earlier, later = np.log(run[EARLIER]), np.log(run[LATER])
    turns = np.count_nonzero(np.diff(later > later.mean(axis=0), axis=0), axis=0).max()
    is_steady = np.allclose(np.ptp(later, axis=0), np.ptp(earlier, axis=0), rtol=0.02, atol=1e-3)
    is_level = (abs(later.max(axis=0) - earlier.max(axis=0)) < 0.1).all() and later.min() > -150
    return turns > 6 and np.ptp(later, axis=0).max() > 0.05 and is_steady and is_level


def examine(seed, timeout=1):
    """Return the names of the theorems proved of one model, and those that simulation contradicts.

    One model in three keeps a parameter and is asked for conditions. The others are put to `verify`.
    """
    chance = random.Random(seed)
    text = FAMILIES[seed % len(FAMILIES)](chance.choice, lambda: f"({chance.randint(1, 8)}/{chance.choice([2, 3])})")
    values = [sp.Rational(chance.randint(low, 3 * low), 7) for low in (2, 6, 18)]
    model, is_general = al.Model.parse(text), (seed + seed // len(FAMILIES)) % 3 == 0
    if not is_general:
        model, values = model.at(k=chance.choice(values)), values[:1]
    valued = {value: model.at(k=value) if is_general else model for value in values}
    simulated = {value: Simulated(each) for value, each in valued.items()}
    proved, wrong = [], []
    for claim in al.dynamics(model, timeout=timeout).properties:
        condition = claim.condition if is_general else sp.S(al.verify(model, claim, timeout=timeout).status == "proved")
        for value in (each for each in values if condition.subs(k, each) is sp.true):
            proved.append(claim.name)
            if all(simulated[value].contradicts(claim, point) for point in points_of(claim, valued[value], value)):
                wrong.append((seed, text, model.fixed.get(k, value), claim.name, claim.subject))
    return proved, wrong


def points_of(claim, valued, value):
    """Where an equilibrium has no formula, any with the same species will do."""
    if claim.name != "globally_stable":
        return [None]
    formulas = [sp.sympify(each).subs(k, value) for each in claim.subject.point.values()]
    if all(each.is_number for each in formulas):
        return [np.array([complex(each).real for each in formulas])]
    points = (np.array(list(each.approx().values())) for each in al.equilibria(valued) if not each.free)
    return [each for each in points if list(each == 0) == [formula == 0 for formula in formulas]]


def test_no_proved_theorem_is_contradicted():
    results = [examine(seed) for seed in range(12)]
    assert [each for _, wrong in results for each in wrong] == []
    proved = Counter(name for names, _ in results for name in names)
    assert proved.total() >= 40
    assert set(proved) >= {"positive", "bounded", "extinct", "globally_stable", "permanent", "no_cycles"}


CYCLING, SETTLING = (f"x' = x*(1 - x/{K}) - x*y/(1 + x); y' = y*(x/(1 + x) - 1/2)" for K in (4, 2))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("x' = x*(1 - x) - 1/8", "positive"),
        ("x' = x*(1 - x + 2*y); y' = y*(1 - y + x)", "bounded"),
        ("x' = x*(1 - x - 2*y); y' = y*(1 - y - x/2)", "permanent"),
        (CYCLING, "no_cycles"),
        (SETTLING, "has_cycle"),
    ],
)
def test_the_simulation_does_contradict_what_is_false(text, name):
    model = al.Model.parse(text)
    assert Simulated(model).contradicts(getattr(al.dynamics(model), name))


def test_the_simulation_sees_that_a_cycle_neither_dies_out_nor_settles():
    model = al.Model.parse(CYCLING)
    theorems, simulated = al.dynamics(model), Simulated(model)
    assert simulated.contradicts(theorems.extinct("y"))
    assert simulated.contradicts(theorems.globally_stable(al.equilibria(model).interior[0]), np.array([1, 1.5]))
