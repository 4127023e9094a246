"""Where, in parameter space, something happens to a family of equilibria."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from math import prod

from allee_sym._caching import cached_property
from allee_sym._stored import Stored
from allee_sym.algebra.elimination import Component, decompose
from allee_sym.algebra.matrices import characteristic, imaginary_pair
from allee_sym.algebra.polynomials import (
    ANY,
    NONNEGATIVE,
    POSITIVE,
    ZERO,
    Atom,
    Fraction,
    Polynomial,
    all_of,
    distinct,
    evident_sign,
    factors,
    variables,
)
from allee_sym.algebra.prover import Region
from allee_sym.analysis.points import Family, VectorField


class Bifurcation(Stored, StrEnum):
    """The kinds of bifurcation: ways in which a model's long-run behaviour changes as a parameter passes a value.

    Each member equals its text, as in `point.kind == "hopf"`.

    Attributes
    ----------
    FOLD
        Two equilibria meet and vanish, as when an overharvested stock collapses.
    TRANSCRITICAL
        Two equilibria cross and exchange stability, as when a species becomes able to invade.
    PITCHFORK
        Two further equilibria branch from one, often through a symmetry.
    HOPF
        A pair of complex eigenvalues crosses the imaginary axis, and a cycle is born.
    CUSP
        In two parameters, two curves of folds meet at the tip of a region with two more equilibria.
    BOGDANOV_TAKENS
        In two parameters, a curve of Hopf points ends on a curve of folds, at a double zero eigenvalue.
    BAUTIN
        In two parameters, a Hopf bifurcation turns from supercritical to subcritical.
    DEGENERATE
        An eigenvalue has a zero real part, but the conditions for none of the above could be confirmed.
    BOUNDARY
        An equilibrium leaves through a zero state, a pole or infinity, with no zero eigenvalue.
    FOLD_OF_CYCLES
        Two cycles meet and vanish.
    BRANCHING_OF_CYCLES
        Two families of cycles cross, as when a species becomes able to invade a cycle.
    PERIOD_DOUBLING
        A cycle of twice the period branches off.
    TORUS
        An oscillation with a second frequency branches from a cycle.
    HOMOCLINIC
        A cycle closes in on one saddle, and its period grows without bound.
    HETEROCLINIC
        A cycle closes in on several saddles.
    SADDLE_NODE_LOOP
        A cycle stops at a fold of equilibria that appears on it.

    Examples
    --------
    >>> import allee_sym as al
    >>> coexistence = al.equilibria(al.models.logistic_prey).interior[0]
    >>> (invasion,) = al.thresholds(coexistence)
    >>> invasion.kind == al.Bifurcation.TRANSCRITICAL == "transcritical"
    True
    """

    FOLD = "fold"
    TRANSCRITICAL = "transcritical"
    PITCHFORK = "pitchfork"
    HOPF = "hopf"
    CUSP = "cusp"
    BOGDANOV_TAKENS = "bogdanov-takens"
    BAUTIN = "bautin"
    DEGENERATE = "degenerate"
    BOUNDARY = "boundary"  # an equilibrium leaves through a face, a pole or infinity, with no zero eigenvalue
    FOLD_OF_CYCLES = "fold of cycles"
    BRANCHING_OF_CYCLES = "branching of cycles"
    PERIOD_DOUBLING = "period doubling"
    TORUS = "torus"
    HOMOCLINIC = "homoclinic"
    HETEROCLINIC = "heteroclinic"
    SADDLE_NODE_LOOP = "saddle-node loop"

    def __repr__(self) -> str:
        return repr(self.value)

    def _in_words(self) -> str:
        return self.title() if self in (self.HOPF, self.BAUTIN, self.BOGDANOV_TAKENS) else self.value


@dataclass(frozen=True)
class Event:
    """`quantity` vanishes on the family. For a pair of eigenvalues, `square` is then their frequency squared."""

    quantity: Polynomial
    square: Fraction | None = None


class Critical:
    """The events of one family, and the polynomials in the parameters that they lead to."""

    def __init__(self, family: Family) -> None:
        self.family = family
        self._genuine: dict[str, list[Polynomial]] = {}

    @cached_property
    def zero_eigenvalues(self) -> list[Event]:
        constants = (each[-1] for each in self.family.factors)
        return [Event(each) for each in self._varying(constants)]

    @cached_property
    def imaginary_pairs(self) -> list[Event]:
        if not any(len(each) > 1 for each in self.family.factors) or self._cannot_oscillate():
            return []
        pairs = (imaginary_pair(each) for each in self.family.factors if len(each) > 1)
        return [Event(each, square) for minor, square in pairs if square for each in self._varying([minor])]

    def _varying(self, quantities: Iterator[Fraction] | Sequence[Fraction]) -> list[Polynomial]:
        family = self.family
        alive = (each.numerator for each in quantities)
        found = distinct(piece for each in alive if each for piece in factors(each))
        return [each for each in found if not evident_sign(each, family.signs) and each not in self._singular]

    def _cannot_oscillate(self) -> bool:
        """Try to rule out an imaginary pair at every state, which is easier than at the equilibria alone."""
        field = self.family.setting
        if not isinstance(field, VectorField) or len(field.states) != 2:
            return False
        coupling = field.jacobian[0][1] * field.jacobian[1][0]
        signs = (evident_sign(each, self.family.signs) for each in (coupling.numerator, coupling.denominator))
        if not coupling or prod(each or 0 for each in signs) > 0:  # the eigenvalues are real
            return True
        minor, square = imaginary_pair(characteristic(field.jacobian))
        region = Region(field.signs(NONNEGATIVE), facts=field.assumptions)
        return region.rules_out(all_of([Atom.of(minor, ZERO), Atom.of(square, POSITIVE)]))

    @cached_property
    def _singular(self) -> list[Polynomial]:
        """Where a point is at a pole, at infinity, or beyond its formula."""
        family = self.family
        poles = family.requirements if isinstance(family.setting, VectorField) else ()
        undefined = (*(quantity.numerator for quantity, _ in poles), *(value.denominator for value in family.values))
        return distinct(piece for each in undefined for piece in factors(each))

    def in_parameters(self, quantity: Polynomial) -> list[Polynomial]:
        """Eliminate the roots, and return the factors that the parameters' signs allow to vanish."""
        family = self.family
        norm = family.solved.nonlinear.norm(family.solved.remainder(quantity))
        found = distinct(
            plain for each in factors(norm) if not evident_sign(each, family.signs) for plain in family.plainest(each)
        )
        return [each for each in found if not all(family.ring.generators[v].is_number for v in variables(each))]

    def genuine(self, event: Event) -> list[Polynomial]:
        """Like `in_parameters`, less the factors that only say that a root is at a pole or at infinity."""
        key = str(event.quantity)
        if key not in self._genuine:
            found, is_plain = self.in_parameters(event.quantity), not self.family.solved.levels
            self._genuine[key] = [
                e for e in found if is_plain or e not in self.escapes or self._happens(e, event.quantity)
            ]
        return self._genuine[key]

    def _happens(self, surface: Polynomial, quantity: Polynomial) -> bool:
        """Look on one generic line through the surface for a proper point at which the quantity vanishes."""
        family, draws = self.family, random.Random(0)
        along = min(variables(surface))
        others = (v for v in range(family.ring.spare) if v != along and v not in family.solved.variables)
        line = {variable: draws.randint(10**3, 10**4) for variable in others}
        equations = [
            each.subs(line) for each in (surface, quantity, *(level.polynomial for level in family.solved.levels))
        ]
        guards = [piece for each in self._singular for piece in factors(each.subs(line))]
        found = decompose(equations, {along, *family.solved.variables}, [ANY] * len(family.signs), guards)
        return any(isinstance(each, Component) for each in found)

    @cached_property
    def escapes(self) -> list[Polynomial]:
        return distinct(each for singular in self._singular for each in self.in_parameters(singular))

    @cached_property
    def exits(self) -> list[Polynomial]:
        """Where a coordinate changes sign, or a point escapes."""
        coordinates = (
            piece
            for value, is_real in zip(self.family.values, self.family.model._is_real, strict=True)
            if value and not is_real
            for piece in factors(value.numerator)
        )
        return distinct([*(each for piece in coordinates for each in self.in_parameters(piece)), *self.escapes])

    @cached_property
    def turning(self) -> list[Polynomial]:
        """Where two roots meet."""
        slopes = (level.polynomial.derivative(level.variable) for level in self.family.solved.nonlinear.levels)
        return distinct(each for slope in slopes for each in self.in_parameters(slope))
