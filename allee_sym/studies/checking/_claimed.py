"""An equilibrium's formulas, evaluated with mpmath at given parameter values."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy import optimize
from sympy.core.relational import Relational

from allee_sym._errors import TimeLimitError, UndecidedError
from allee_sym.algebra.expressions import compiled
from allee_sym.algebra.polynomials import SIGNS_OF_OPERATOR
from allee_sym.algebra.real_roots import PolynomialRoot, coefficients_in, numeric_real_roots, numeric_roots
from allee_sym.algebra.runtime import checkpoint, mp
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.analysis.points import Undecided

DIGITS = 60
UNDEFINED = (ArithmeticError, ValueError, TypeError)  # what mpmath raises at a pole, or on comparing complex numbers
_NOISE = 1e-25
Numbers = Sequence[Any]


def is_real(number: Any) -> bool:
    return bool(mp.isfinite(number) and abs(mp.im(number)) <= _NOISE * abs(number))


@dataclass(frozen=True)
class Instance:
    """One point of an equilibrium. `truths` gives each inequality in its conditions, or None where it is not real."""

    parameters: Numbers
    point: Numbers
    exists: bool | None
    stable: bool | None
    truths: tuple[bool | None, ...]


class Claimed:
    """Reads nothing but an equilibrium's public formulas, so that a wrong one shows."""

    def __init__(self, equilibrium: Equilibrium) -> None:
        self.equilibrium = equilibrium
        model = self._model = equilibrium.model
        self._symbols = (*model.parameters, *model.states)
        self._roots = [model.states.index(state) for state in equilibrium._implicit_roots]
        self._point = self._function(list(equilibrium.point.values()))
        self._exists = equilibrium.exists
        self._stable = equilibrium.transversally_stable if equilibrium.free else equilibrium.stable
        self.inequalities = [
            (name, relation)
            for name, condition in (("existence", self._exists), ("stability", self._stable))
            for relation in sorted(condition.atoms(Relational), key=sp.default_sort_key)
        ]
        self._margins = [self._function([relation.lhs - relation.rhs]) for _, relation in self.inequalities]
        self._solvers = [self._solver(each, i) for i, each in enumerate(equilibrium.defining)] if self._roots else []
        self._fields: dict[str, Callable[..., list[Any]] | None] = {}

    def instances(self, parameters: Numbers, states: Numbers, nearest: bool = False) -> list[Instance]:
        """Return a point for each real root, or with `nearest` for the root that Newton reaches from `states`.

        A state that is free takes its value from `states`.
        """
        checkpoint()
        found = []
        for roots in self._real_roots(parameters, list(states), nearest):
            with suppress(*UNDEFINED):
                point = self._point(*parameters, *roots)
                truths = tuple(self._truth(index, parameters, roots) for index in range(len(self.inequalities)))
                exists, stable = (self._verdict(condition, truths) for condition in (self._exists, self._stable))
                found.append(Instance(parameters, point, exists, stable, truths))
        return found

    def value(self, name: str, instance: Instance) -> list[Any] | None:
        """Return a field's entries at an instance, or None if it has no formula or no value there."""
        if name not in self._fields:
            try:
                self._fields[name] = self._field(getattr(self.equilibrium, name))
            except (UndecidedError, TimeLimitError):
                checkpoint()
                self._fields[name] = None
        function = self._fields[name]
        with suppress(*UNDEFINED):
            found = function and function(*instance.parameters, *map(mp.re, instance.point))
            return None if found is None or None in found else found
        return None

    def _field(self, formula: Any) -> Callable[..., list[Any]]:
        entries = list(formula) if isinstance(formula, tuple | sp.MatrixBase) else [formula]
        polynomials = {e.args[1:]: self._function(e.args[1:]) for e in entries if isinstance(e, PolynomialRoot)}
        explicit = self._function([entry for entry in entries if not isinstance(entry, PolynomialRoot)])
        repeats = {
            monic: sum(getattr(e, "args", ())[1:] == monic for e in entries) // len(monic) for monic in polynomials
        }

        def values(*arguments: Any) -> list[Any]:
            roots = (numeric_roots([1, *f(*arguments)]) * repeats[monic] for monic, f in polynomials.items())
            return [*explicit(*arguments), *(root for each in roots for root in each)]

        return values

    def _function(self, expressions: Sequence[sp.Basic]) -> Callable[..., list[Any]]:
        return compiled(self._symbols, tuple(expressions), "mpmath")

    def _truth(self, index: int, parameters: Numbers, roots: Numbers) -> bool | None:
        with suppress(*UNDEFINED):
            margin = self._margins[index](*parameters, *roots)[0]
            if is_real(margin):
                return int(mp.sign(mp.re(margin))) in SIGNS_OF_OPERATOR[self.inequalities[index][1].rel_op]
        return None

    def _verdict(self, condition: sp.Basic, truths: Sequence[bool | None]) -> bool | None:
        known = {
            relation: sp.true if truth else sp.false
            for (_, relation), truth in zip(self.inequalities, truths, strict=True)
        }
        verdict = condition.xreplace(known)
        return None if verdict.has(Undecided) else bool(verdict)

    def _solver(self, equation: sp.Expr, position: int) -> tuple[int, Callable[..., list[Any]]] | None:
        """Return the root that a triangular polynomial equation brings in, and its coefficients in that root."""
        states = self._model.states
        earlier = sp.Tuple(*self.equilibrium.defining[:position])
        new = [index for index in self._roots if equation.has(states[index]) and not earlier.has(states[index])]
        coefficients = coefficients_in(equation, states[new[0]]) if len(new) == 1 else None
        return None if coefficients is None else (new[0], self._function(coefficients[::-1]))

    def _real_roots(self, parameters: Numbers, states: list[Any], nearest: bool) -> list[list[Any]]:
        if not self._roots:
            return [states]
        if nearest or None in self._solvers or len(self._solvers) != len(self._roots):
            return list(self._by_newton(parameters, states, nearest))
        found = [states]
        for index, coefficients in filter(None, self._solvers):
            found = [
                [*each[:index], root, *each[index + 1 :]]
                for each in found
                for root in _real_polynomial_roots(coefficients, (*parameters, *each))
            ]
        return found

    def _by_newton(self, parameters: Numbers, states: list[Any], nearest: bool) -> Iterator[list[Any]]:
        defining = self._function(self.equilibrium.defining)

        def placed(roots: Numbers) -> list[Any]:
            values = dict(zip(self._roots, roots, strict=True))
            return [values.get(index, value) for index, value in enumerate(states)]

        def equations(roots: Numbers) -> list[Any]:
            return defining(*parameters, *placed(roots))

        if nearest:
            yield from map(placed, filter(None, [_polished(equations, [states[index] for index in self._roots])]))
        else:
            starts = np.exp(np.random.default_rng(0).normal(0, 1.5, (3, len(self._roots))))
            yield from map(placed, positive_zeros(equations, starts))


def _real_polynomial_roots(coefficients: Callable[..., list[Any]], arguments: Numbers) -> list[Any]:
    with suppress(*UNDEFINED):
        return numeric_real_roots(coefficients(*arguments))
    return []


def positive_zeros(function: Callable[[Numbers], Numbers], starts: Any) -> list[list[Any]]:
    """Return the distinct simple zeros with positive coordinates that Newton's method reaches from `starts`."""

    def in_logs(logs: Any) -> list[float]:
        with suppress(*UNDEFINED):
            return [float(each) for each in function([mp.mpf(x) for x in np.exp(np.clip(logs, -60, 60))])]
        return [1e100] * len(logs)

    found: list[list[Any]] = []
    for start in starts:
        checkpoint()
        with np.errstate(all="ignore"), mp.workdps(17):
            rough = optimize.root(in_logs, np.log(start), options={"maxfev": 40 * len(start)})
        if not rough.success or abs(rough.x).max() > 25:
            continue
        guess = np.exp(rough.x)
        is_new = not any(np.allclose(guess, np.array(known, float), 1e-6, 0) for known in found)
        if is_new and (zero := _polished(function, list(map(mp.mpf, guess)))):
            found.append(zero)
    return found


def _polished(function: Callable[[Numbers], Numbers], guess: list[Any]) -> list[Any] | None:
    """Take a good guess at a simple zero to full precision, or return None if it is not one."""
    with suppress(*UNDEFINED):
        point = mp.matrix(guess)
        for _ in range(6):
            step = mp.lu_solve(mp.jacobian(lambda *x: function(x), point), mp.matrix(function(list(point))))
            point -= step
            change = max(abs(s / x) for s, x in zip(step, point, strict=True))
            if change > 1e-4 or not all(map(is_real, point)):
                return None
            if change < _NOISE:
                return list(point)
    return None
