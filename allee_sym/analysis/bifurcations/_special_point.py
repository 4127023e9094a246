"""The SpecialPoint result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.polynomials import Fraction
from allee_sym.algebra.real_roots import RealPoint
from allee_sym.analysis.points import bits_for
from allee_sym.analysis.thresholds import Bifurcation
from allee_sym.model.display import Assignment, Cell, Formula, SymbolMap, Typeset, joined, rounded


@dataclass(frozen=True)
class Oscillation:
    """The frequency and first Lyapunov coefficient at an imaginary pair, and the coefficient's sign."""

    values: Callable[[], tuple[sp.Expr, sp.Expr]]
    sign: int


@dataclass(frozen=True, repr=False, eq=False)
class SpecialPoint(Typeset):
    """A bifurcation point: the parameter values and states at which a model's behaviour changes.

    `bifurcations` and `regimes` list them in their `points`.

    Attributes
    ----------
    kind : Bifurcation
        What happens there, such as "fold" or "hopf".
    certified : bool
        Whether it is exact. If not, it was located in floating point, and `point` holds floats.

    Examples
    --------
    >>> import allee_sym as al
    >>> fishery = al.Model.parse("N' = N*(1 - N/100) - H")
    >>> (collapse,) = al.bifurcations(fishery, {"H": (1, 40)}).points
    >>> print(collapse.kind, collapse.point)
    fold {H: 25, N: 50}
    """

    kind: Bifurcation
    certified: bool
    _symbols: tuple[sp.Symbol, ...]
    _coordinates: tuple[Any, ...]  # floats, or polynomials to evaluate at `_place`
    _place: RealPoint | None
    _oscillation: Oscillation | None = None

    @classmethod
    def _numerical(
        cls, kind: Bifurcation, values: dict[sp.Symbol, float], oscillation: Oscillation | None = None
    ) -> "SpecialPoint":
        return cls(kind, False, tuple(values), tuple(values.values()), None, oscillation)

    @cached_property
    def point(self) -> Assignment:
        """The varied parameters and the states. It can be passed whole to `Model.at`."""
        place = self._place
        values = [
            sp.Float(each) if place is None else place.value(Fraction.of(each)).to_sympy(place.root)
            for each in self._coordinates
        ]
        return Assignment(zip(self._symbols, values, strict=True))

    def approx(self, digits: int | None = None) -> SymbolMap[Any]:
        """Return `point` in decimals.

        Parameters
        ----------
        digits : int, optional
            How many digits are wanted. A point that is not `certified` has only its floats to give.

        Returns
        -------
        SymbolMap
            Each varied parameter and state as a float, or with `digits` as an mpmath number.

        Examples
        --------
        >>> import allee_sym as al
        >>> fishery = al.Model.parse("N' = N*(N/20 - 1)*(1 - N/100) - H")
        >>> (collapse,) = al.bifurcations(fishery, {"H": (1, 80)}).points
        >>> round(collapse.approx()["H"], 2)  # the largest catch that the stock can bear
        52.51
        """
        place, bits = self._place, bits_for(digits)
        values = [each if place is None else place.approximation(each, bits) for each in self._coordinates]
        return SymbolMap(zip(self._symbols, values if digits else map(float, values), strict=True))

    @cached_property
    def _pair(self) -> tuple[sp.Expr | None, sp.Expr | None]:
        return (None, None) if self._oscillation is None else self._oscillation.values()

    @property
    def frequency(self) -> sp.Expr | None:
        """The imaginary part of the pair of eigenvalues at a Hopf or Bautin point, or else None."""
        return self._pair[0]

    @property
    def lyapunov(self) -> sp.Expr | None:
        """The first Lyapunov coefficient at such a pair, or else None. See `NormalForm.lyapunov` for its scaling."""
        return self._pair[1]

    @property
    def criticality(self) -> str | None:
        """At an imaginary pair, "supercritical", "subcritical" or "degenerate"; or else None.

        These mean that `lyapunov` is negative, positive or zero. At a supercritical Hopf point, a small cycle takes
        over from the equilibrium as that loses stability. At a subcritical one, an unstable cycle shrinks onto it.
        """
        pair = self._oscillation
        return None if pair is None else ("degenerate", "subcritical", "supercritical")[pair.sign]

    def _name(self) -> str:
        return self.kind._in_words() + (f" ({self.criticality})" if self.kind == Bifurcation.HOPF else "")

    def _rows(self) -> list[list[Cell]]:
        places = (Formula.equation(symbol, rounded(value, 10)) for symbol, value in self.approx().items())
        return [[(self._name(),), joined(places, ", ")]]
