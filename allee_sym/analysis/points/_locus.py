"""What lies behind an Equilibrium: a place where the rates vanish, and exact arithmetic there."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import mpmath
import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import UndecidedError
from allee_sym._stored import Stored
from allee_sym.algebra.expressions import Unknown
from allee_sym.algebra.matrices import (
    Matrix,
    Number,
    Spectrum,
    characteristic,
    diagonal_blocks,
    polynomial_product,
    submatrix,
)
from allee_sym.algebra.real_roots import PolynomialRoot
from allee_sym.analysis.points._arithmetic import Arithmetic, in_sympy
from allee_sym.model.definition import Model
from allee_sym.model.display import words_in_math

NOT_SMOOTH = "the rates have no derivative at this equilibrium"


class Undecided(Stored, Unknown):
    """A condition that could not be worked out. It is neither true nor false, so `bool` raises."""

    reason: str
    _about: str = ""  # keeps sympy from taking two equilibria's undecided conditions for the same

    def __new__(cls, reason: str, about: str = "") -> "Undecided":
        condition = super().__new__(cls)
        condition.reason, condition._about = reason, about
        return condition

    def _hashable_content(self) -> tuple[str, str]:
        return self.reason, self._about

    def __bool__(self) -> bool:
        raise UndecidedError(f"This is undecided, because {self.reason}. Test with `is sympy.true`, or simulate.")

    def _sympystr(self, _printer: Any) -> str:
        return f"undecided: {self.reason}"

    def _latex(self, printer: Any) -> str:
        return words_in_math(self._sympystr(printer))


class Locus(ABC):
    """Expressions that a locus gives may hold the states in `roots`. `closed` has the formulas of those with one."""

    model: Model
    present: tuple[bool, ...]  # whether each coordinate is other than identically zero
    free: tuple[sp.Symbol, ...] = ()
    roots: tuple[sp.Symbol, ...] = ()

    @property
    def closed(self) -> dict[sp.Symbol, sp.Expr]:
        return {}

    @property
    def surely_present(self) -> frozenset[int]:
        """The states that are not zero at any of its feasible points."""
        return frozenset(index for index, here in enumerate(self.present) if here)

    @property
    def absent(self) -> list[int]:
        """The species that it lacks. A real state is none, even at zero."""
        return [index for index, here in enumerate(self.model._face_of(self.present)) if not here]

    @property
    def rates(self) -> Sequence[sp.Expr]:
        """The rates' formulas nearby, where each switch is on one side."""
        return self.model.rhs

    def formula(self, compute: Callable[[Any], Any]) -> Any:
        """Return something that needs the Jacobian."""
        return compute(self)

    @abstractmethod
    def coordinates(self) -> Sequence[sp.Expr]: ...

    @abstractmethod
    def defining(self) -> Sequence[sp.Expr]: ...

    @abstractmethod
    def exists(self) -> sp.Basic: ...

    @abstractmethod
    def stable(self) -> sp.Basic: ...

    @abstractmethod
    def express(self, number: Number) -> sp.Expr: ...

    @abstractmethod
    def _jacobian(self) -> Matrix:
        """Raises ZeroDivisionError where the rates are not differentiable."""

    @cached_property
    def matrix(self) -> Matrix:
        try:
            return self._jacobian()
        except ZeroDivisionError:
            raise UndecidedError(f"There is no Jacobian, because {NOT_SMOOTH}. Simulate from nearby.") from None

    @property
    def has_jacobian(self) -> bool:
        try:
            return bool(self.matrix)
        except UndecidedError:
            return False

    @cached_property
    def blocks(self) -> list[list[Number]]:
        """The characteristic polynomial of each diagonal block, without its leading 1."""
        found = diagonal_blocks(self.matrix, lambda entry: not entry)
        return [characteristic(submatrix(self.matrix, block)) for block in found]

    def arithmetic(self) -> Arithmetic:
        """Return arithmetic in which any expression in the states can be evaluated here."""
        point = dict(zip(self.model.states, (each.xreplace(self.closed) for each in self.coordinates()), strict=True))
        return in_sympy(point, [[self.express(entry).xreplace(self.closed) for entry in row] for row in self.matrix])

    def trace(self) -> sp.Expr:
        diagonal = [row[index] for index, row in enumerate(self.matrix)]
        return self.express(sum(diagonal[1:], diagonal[0]))

    def det(self) -> sp.Expr:
        last = reduce(lambda a, b: a * b, (block[-1] for block in self.blocks))
        return self.express(-last if len(self.matrix) % 2 else last)

    def charpoly(self) -> list[sp.Expr]:
        return [self.express(each) for each in reduce(polynomial_product, self.blocks)]

    def invasion(self) -> list[sp.Expr]:
        """Return the leading eigenvalue of the group of absent states that each absent state belongs to."""
        absent = self.absent
        among_absent = submatrix(self.matrix, absent)
        rates: dict[int, sp.Expr] = {}
        for block in diagonal_blocks(among_absent, lambda entry: not entry):
            leading = self._roots_of(characteristic(submatrix(among_absent, block)))[-1]
            rates |= dict.fromkeys(block, leading)
        return [rates[index] for index in range(len(absent))]

    def _roots_of(self, monic: Sequence[Number]) -> list[sp.Expr]:
        """Return the roots in order of their real parts."""
        if len(monic) == 1:
            return [self.express(-monic[0])]
        if len(monic) == 2:
            middle, spread = self.express(-monic[0]) / 2, sp.sqrt(self.express(monic[0] * monic[0] - monic[1] * 4)) / 2
            return [middle - spread, middle + spread]
        return [PolynomialRoot(index, *map(self.express, monic)) for index in range(len(monic))]

    def eigenvalues(self) -> list[sp.Expr]:
        return [root for block in self.blocks for root in self._roots_of(block)]


class Point(Locus):
    """A single point, in a model whose parameters all have values."""

    @abstractmethod
    def approximation(self, bits: int) -> Sequence[mpmath.mpf]: ...

    @abstractmethod
    def _spectrum(self) -> Spectrum | str:
        """Locate the eigenvalues, or give the reason why that failed."""

    def for_display(self) -> "Point":
        """Return a twin that may give decimals where exact numbers would be slow to build and too long to read."""
        return self

    @cached_property
    def spectrum(self) -> Spectrum | str:
        return self._spectrum()

    @property
    def deciding_spectrum(self) -> Spectrum | str:
        """The spectrum, or where there is none, one in which an infinite per-capita rate counts as an eigenvalue."""
        return self.spectrum

    def stable(self) -> sp.Basic:
        spectrum = self.deciding_spectrum
        if isinstance(spectrum, str):
            return Undecided(spectrum)
        return sp.true if spectrum.left == len(self.present) else sp.false
