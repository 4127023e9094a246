"""Floating-point samples of a region. They only tell the prover what is not worth trying to prove."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allee_sym.algebra.polynomials import AllOf, Atom, Level, Polynomial, Signs, Statement, coefficients, variables

_COUNT = 1200
_LOST_IN_ROUNDING = 1e-9
Floats = NDArray[np.float64]


class Samples:
    """Seeded points with the variables' signs, at which each level's variable is a real root, or else NaN.

    `derive` fills in the columns that are functions of the others.
    """

    def __init__(
        self, signs: Sequence[Signs], levels: Sequence[Level], derive: Callable[[Floats], None] = lambda _: None
    ) -> None:
        self._random = np.random.default_rng(0)
        self.points = random_points(signs, _COUNT, self._random)
        self._signs_seen: dict[str, Floats] = {}
        derive(self.points)
        for level in levels:
            self.points[:, level.variable] = self._roots(level, signs[level.variable])
            derive(self.points)

    def satisfy(self, statement: Statement) -> NDArray[np.bool_]:
        """Return where the statement clearly holds."""
        if isinstance(statement, Atom):
            product = np.prod([np.ones(_COUNT), *map(self.signs, statement.factors)], axis=0)
            return np.isin(product, list(statement.signs))
        parts = np.array([self.satisfy(part) for part in statement.parts], dtype=bool).reshape(-1, _COUNT)
        return np.asarray(parts.all(axis=0) if isinstance(statement, AllOf) else parts.any(axis=0))

    def defined(self, which: frozenset[int]) -> NDArray[np.bool_]:
        """Return where these variables all have real values."""
        return np.asarray(np.isfinite(self.points[:, sorted(which)]).all(axis=1))

    def signs(self, polynomial: Polynomial) -> Floats:
        """Return 1 or -1 at each point, or NaN where rounding leaves doubt."""
        key = str(polynomial)
        if key not in self._signs_seen:
            terms = self._terms(polynomial)
            with np.errstate(all="ignore"):
                total = terms.sum(axis=1)
                clear = abs(total) > _LOST_IN_ROUNDING * abs(terms).sum(axis=1)
            self._signs_seen[key] = np.where(clear, np.sign(total), np.nan)
        return self._signs_seen[key]

    def _terms(self, polynomial: Polynomial) -> Floats:
        terms = np.tile([_as_float(each) for each in polynomial.coeffs()], (_COUNT, 1))
        exponents = np.array([list(map(int, monomial)) for monomial in polynomial.monoms()])
        with np.errstate(all="ignore"):
            for variable in variables(polynomial):
                powers = self.points[:, [variable]] ** np.arange(exponents[:, variable].max() + 1)
                terms *= powers[:, exponents[:, variable]]
        return terms

    def _roots(self, level: Level, signs: Signs) -> Floats:
        parts = np.array([self._terms(each).sum(axis=1) for each in coefficients(level.polynomial, level.variable)])
        roots = real_roots(parts)
        fitting = np.isin(np.sign(roots), list(signs))
        choice = np.argmax(fitting * self._random.uniform(1, 2, fitting.shape), axis=1)
        return np.where(fitting.any(axis=1), roots[np.arange(_COUNT), choice], np.nan)


def random_points(signs: Sequence[Signs], count: int, random: np.random.Generator) -> Floats:
    """Return rows of values with these signs, spread over many orders of magnitude round 1."""
    spread = random.choice([0.5, 1.5, 3.0], size=(count, 1))
    magnitudes = np.exp(spread * random.standard_normal((count, len(signs))))
    directions = [random.choice(sorted(each - {0}) or [0], size=count) for each in signs]
    return magnitudes * np.reshape(directions, (len(signs), count)).T


def real_roots(coefficients: Floats) -> Floats:
    """Return a row of roots, with NaN for the complex ones, for each column of coefficients, lowest first."""
    # These are only guesses, wanted by the thousand. One batch of eigenvalues is far quicker than flint on each.
    companion = np.tile(np.eye(len(coefficients) - 1, k=-1), (coefficients.shape[1], 1, 1))
    with np.errstate(all="ignore"):
        companion[:, :, -1] = -(coefficients[:-1] / coefficients[-1]).T
    usable = np.asarray(np.isfinite(companion).all(axis=(1, 2)))
    roots = np.linalg.eigvals(np.where(usable[:, None, None], companion, 0))
    return np.where(usable[:, None] & (roots.imag == 0), roots.real, np.nan)


def _as_float(rational: Any) -> float:
    try:
        return float(rational)
    except OverflowError:
        return np.nan
