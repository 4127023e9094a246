"""Find the least misfit from several starting guesses, and say how well the data fix it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import least_squares

from allee_sym.algebra.runtime import checkpoint
from allee_sym.analysis.scaling import symmetries
from allee_sym.numerics.floats import Floats
from allee_sym.studies.fitting._residuals import Gradients, Problem

_MATCHED, _SCREENED, _REFINED = 12, 120, 4
_ROUGH, _FINE = 1e-6, 1e-10
_FLAT, _INVOLVED, _HOPELESS = 1e-6, 0.03, 10


@dataclass(frozen=True)
class Optimum:
    unknowns: Floats
    residuals: Floats
    jacobian: Floats
    converged: bool

    @property
    def ssr(self) -> float:
        return float(self.residuals @ self.residuals)

    def errors(self) -> tuple[Floats, Any]:
        """Return the unknowns' standard errors, and which of them can move together and leave the fit as it is."""
        lengths = np.maximum(np.linalg.norm(self.jacobian, axis=0), 1e-300)
        padded = np.vstack([self.jacobian / lengths, np.zeros((len(lengths), len(lengths)))])
        _, strengths, directions = np.linalg.svd(padded, full_matrices=False)
        flat = strengths <= _FLAT * strengths.max(initial=0)
        tied = np.linalg.norm(directions[flat], axis=0) > _INVOLVED
        spare = len(self.residuals) - np.count_nonzero(~flat)
        spread = np.linalg.norm(directions[~flat] / strengths[~flat, None], axis=0) / lengths
        return np.where(tied | (spare <= 0), np.inf, spread * np.sqrt(self.ssr / max(int(spare), 1))), tied


def is_hopeless(errors: Floats, logged: Any) -> Any:
    """A logarithm with so large an error is unknown to many orders of magnitude."""
    return logged & (errors > _HOPELESS)


class Guesses:
    """Vectors of all the starts and parameters. What the user has guessed is in every one."""

    def __init__(
        self, problem: Problem, given: Mapping[sp.Symbol, float], reference: Mapping[sp.Symbol, float]
    ) -> None:
        self._problem, self._draws = problem, np.random.default_rng(0)
        self._given, known = (np.array([each.get(s, np.nan) for s in problem.symbols]) for each in (given, reference))
        seen = np.append(problem.first, np.full(len(known) - problem.n, np.nan))
        self._given = np.where(np.isnan(self._given), seen, self._given)
        self._typical = self._by_units()
        self.first = self._completed(
            np.where((known > 0) | (np.isfinite(known) & ~problem.logged), known, self._typical)
        )

    def _by_units(self) -> Floats:
        """Return the sizes that the units suggest, when the states and time are of the size of the data."""
        problem = self._problem
        exponents = np.array(symmetries(problem.model)[1], dtype=float).reshape(-1, len(problem.symbols) + 1)
        measured = np.log([*problem.sizes / 2, np.ptp(problem.data.times) / 8])
        weights = np.linalg.lstsq(exponents[:, : problem.n + 1].T, measured, rcond=None)[0]
        return np.append(problem.sizes / 2, np.exp(weights @ exponents[:, problem.n + 1 :]))

    def _completed(self, numbers: Floats) -> Floats:
        return np.where(np.isnan(self._given), numbers, self._given)

    def drawn(self, count: int) -> Iterator[Floats]:
        yield from (self.first, self._completed(self._typical))
        for _ in range(count):
            signs = np.where(
                self._problem.least > -np.inf,
                1,
                np.where(self._problem.logged, 1, self._draws.choice([-1, 1], len(self.first))),
            )
            yield self._completed(self._typical * signs * np.exp(self._draws.normal(0, 1.3, len(self.first))))


def matched_gradients(problem: Problem, guesses: Guesses) -> list[tuple[Floats, Optimum]]:
    """Return the distinct optima, best first, each with all the problem's unknowns."""
    gradients, found = Gradients(problem), []

    def misfit(unknowns: Floats) -> Floats:
        checkpoint()
        return gradients.misfit(unknowns)

    for guess in guesses.drawn(_MATCHED) if gradients.moving.any() and len(gradients.times) else ():
        whole = problem.unknowns(guess)
        result = least_squares(misfit, whole[gradients.moving], gradients.sensitivity, max_nfev=200, ftol=1e-12)
        whole[gradients.moving] = result.x
        found.append((whole, Optimum(result.x, result.fun, result.jac, result.success)))
    found.sort(key=lambda pair: pair[1].ssr)
    return [pair for i, pair in enumerate(found) if not i or pair[1].ssr > 1.001 * found[i - 1][1].ssr]


def trajectory_optima(problem: Problem, guesses: Guesses) -> Iterator[Optimum]:
    """Yield ever better fits, so that a time limit leaves the best so far."""
    rows = len(problem.data.times)
    matched = matched_gradients(problem, guesses) if Gradients.are_possible(problem) else []
    # Matching may have driven a parameter to zero or infinity, from where there is no way back.
    first = problem.unknowns(guesses.first)
    starts = [np.where(problem.logged[problem.free], np.clip(w, first - 12, first + 12), w) for w, _ in matched[:2]]
    screened = [problem.unknowns(each) for each in guesses.drawn(_SCREENED)]
    screened = [screened[index] for index in np.argsort(problem.distances(screened, 1e-4), kind="stable")]
    best = None
    for start in (*starts, first, *screened[: _REFINED * (1 if matched else 2)]):
        # A long oscillating record has false optima that its first part has not.
        for stages in ((rows,), (max(rows // 4, min(rows, 5)), max(rows // 2, min(rows, 5)), rows)):
            found = Optimum(start, start, start, False)
            for count in stages:
                found = _descended(problem, found.unknowns, count, _ROUGH, 25 if count == rows else 10)
            if best is None or found.ssr < best.ssr:
                yield (best := found)
    assert best is not None
    yield _descended(problem, best.unknowns, rows, _FINE, 300)


def _descended(problem: Problem, start: Floats, rows: int, rtol: float, steps: int) -> Optimum:
    if not len(start) or not problem.seen[:rows].any():
        residuals = problem.misfit(start, rows, rtol)
        return Optimum(start, residuals, np.zeros((len(residuals), len(start))), True)
    # Measured from the start, the first steps are of size 1, in e-folds or in the number's own size.
    units = np.where(problem.logged, 1, np.append(problem.sizes, np.ones(len(problem.logged) - problem.n)))[
        problem.free
    ]
    units = np.where(problem.logged[problem.free] | (start == 0), units, np.maximum(abs(start), units * 1e-3))
    size = 1 if problem.is_log else problem.sizes.max()

    def at(place: Floats) -> Floats:
        return start + (place - 0.1) * units

    result = least_squares(
        lambda place: problem.misfit(at(place), rows, rtol) / size,
        np.full(len(start), 0.1),
        lambda place: problem.sensitivity(at(place), rows, rtol) * units / size,
        bounds=((problem.least[problem.free] - start) / units + 0.1, np.inf),
        ftol=100 * rtol,
        xtol=rtol,
        gtol=1e-14,
        max_nfev=steps,
    )
    return Optimum(at(result.x), result.fun * size, result.jac * size / units, bool(result.success))
