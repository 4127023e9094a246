"""An equilibrium's formulas, evaluated with mpmath at given parameter values."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from allee_sym._errors import TimeLimitError, UndecidedError
from allee_sym.algebra._roots import PolynomialRoot, numeric_roots
from allee_sym.algebra._signs import SIGNS_OF_OPERATOR
from allee_sym.analysis._equilibrium import Equilibrium
from allee_sym.analysis._locus import Undecided
from allee_sym.numerics._codegen import compiled

DIGITS = 60
UNDEFINED = (ArithmeticError, ValueError, TypeError)  # what mpmath raises at a pole, or on comparing complex numbers
_NOISE = mpmath.mpf(10) ** -25
Numbers = Sequence[Any]


def is_real(number: Any) -> bool:
    return bool(mpmath.isfinite(number) and abs(mpmath.im(number)) <= _NOISE * abs(number))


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
        self._free = [model.states.index(state) for state in equilibrium.free]
        coordinates = sp.Tuple(*equilibrium.point.values())
        self._roots = [i for i, state in enumerate(model.states) if coordinates.has(state) and i not in self._free]
        self._point = self._function(coordinates)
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

    def instances(self, parameters: Numbers, free_values: Numbers) -> list[Instance]:
        """Return a point for each real root. `free_values` has a value for each state, used where it is free."""
        states = [free_values[i] if i in self._free else mpmath.mpf(0) for i in range(len(self._model.states))]
        found = []
        for roots in self._real_roots(parameters, states):
            with suppress(*UNDEFINED):
                point = self._point(*parameters, *roots)
                truths = tuple(self._truth(index, parameters, roots) for index in range(len(self.inequalities)))
                verdicts = (self._verdict(condition, truths) for condition in (self._exists, self._stable))
                found.append(Instance(parameters, point, *verdicts, truths))
        return found

    def value(self, name: str, instance: Instance) -> list[Any] | None:
        """Return a field's entries at an instance, or None if it has no formula or no value there."""
        if name not in self._fields:
            try:
                self._fields[name] = self._field(getattr(self.equilibrium, name))
            except (UndecidedError, TimeLimitError):
                self._fields[name] = None
        function = self._fields[name]
        with suppress(*UNDEFINED):
            return function and function(*instance.parameters, *map(mpmath.re, instance.point))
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
                return int(mpmath.sign(mpmath.re(margin))) in SIGNS_OF_OPERATOR[self.inequalities[index][1].rel_op]
        return None

    def _verdict(self, condition: sp.Basic, truths: Sequence[bool | None]) -> bool | None:
        if isinstance(condition, Undecided):
            return None
        known = {
            relation: sp.true if truth else sp.false
            for (_, relation), truth in zip(self.inequalities, truths, strict=True)
        }
        return bool(condition.xreplace(known))

    def _solver(self, equation: sp.Expr, position: int) -> tuple[int, Callable[..., list[Any]]] | None:
        """Return the root that a triangular polynomial equation brings in, and its coefficients in that root."""
        states = self._model.states
        earlier = sp.Tuple(*self.equilibrium.defining[:position])
        new = [index for index in self._roots if equation.has(states[index]) and not earlier.has(states[index])]
        if len(new) != 1 or not equation.is_polynomial(states[new[0]]):
            return None
        state = states[new[0]]
        coefficients, factorial = [], 1
        while equation != 0:  # Taylor's formula, which keeps the coefficients factored
            coefficients.append(equation.xreplace({state: sp.S.Zero}) / factorial)
            equation, factorial = equation.diff(state), factorial * len(coefficients)
        return new[0], self._function(coefficients[::-1])

    def _real_roots(self, parameters: Numbers, states: list[Any]) -> list[list[Any]]:
        if None in self._solvers or len(self._solvers) != len(self._roots):
            return list(self._by_newton(parameters, states))
        found = [states]
        for index, coefficients in filter(None, self._solvers):
            found = [
                [*each[:index], root, *each[index + 1 :]]
                for each in found
                for root in _real_polynomial_roots(coefficients, (*parameters, *each))
            ]
        return found

    def _by_newton(self, parameters: Numbers, states: list[Any]) -> Iterator[list[Any]]:
        equations = self._function(self.equilibrium.defining)

        def placed(roots: Numbers) -> list[Any]:
            values = dict(zip(self._roots, roots, strict=True))
            return [values.get(index, value) for index, value in enumerate(states)]

        starts = np.exp(np.random.default_rng(0).normal(0, 1.5, (5, len(self._roots))))
        for roots in positive_zeros(lambda roots: equations(*parameters, *placed(roots)), starts):
            yield placed(roots)


def _real_polynomial_roots(coefficients: Callable[..., list[Any]], arguments: Numbers) -> Iterator[Any]:
    with suppress(*UNDEFINED, np.linalg.LinAlgError):
        values = coefficients(*arguments)
        for guess in sorted(root.real for root in np.roots([float(each) for each in values]) if root.imag == 0):
            root = mpmath.mpf(guess)
            for _ in range(8):
                value, slope = mpmath.polyval(values, root, derivative=True)
                root -= value / slope
                if abs(value / slope) <= _NOISE**2 * abs(root):
                    yield root
                    break


def positive_zeros(function: Callable[[Numbers], Numbers], starts: Any) -> list[list[Any]]:
    """Return the distinct simple zeros with positive coordinates that Newton's method reaches from `starts`."""
    from scipy import optimize

    def in_logs(logs: Any) -> list[float]:
        with suppress(*UNDEFINED):
            return [float(each) for each in function([mpmath.mpf(x) for x in np.exp(np.clip(logs, -60, 60))])]
        return [1e100] * len(logs)

    found: list[list[Any]] = []
    for start in starts:
        with np.errstate(all="ignore"), mpmath.workdps(17), suppress(*UNDEFINED):
            rough = optimize.root(in_logs, np.log(start), options={"maxfev": 40 * len(start)})
            guess = np.exp(rough.x)
            if (
                not rough.success
                or abs(rough.x).max() > 25
                or any(np.allclose(guess, np.array(z, float), 1e-6, 0) for z in found)
            ):
                continue
            with mpmath.workdps(DIGITS):
                zero = list(
                    mpmath.findroot(lambda *x: function(x), list(guess), solver="mdnewton", maxsteps=8, tol=_NOISE**4)
                )
            if all(map(is_real, zero)) and np.allclose(guess, np.array(zero, float), 1e-4, 0):
                found.append(zero)
    return found
