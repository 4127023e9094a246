"""The NormalForm result, and the reduction of an equilibrium to its centre manifold."""

from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from allee_sym._errors import UndecidedError
from allee_sym.algebra.matrices import (
    ImaginaryPair,
    Linearisation,
    Number,
    ZeroEigenvalue,
    characteristic,
    diagonal_blocks,
    frequency_squared,
    submatrix,
)
from allee_sym.analysis.points import Arithmetic, Locus
from allee_sym.model.display import Cell, Formula, Typeset

HIGHEST_ORDER = 12


@dataclass(frozen=True, repr=False)
class NormalForm(Typeset):
    """The leading term of the flow on a centre manifold: `u' = coefficient * u**order`.

    Where an eigenvalue has a zero real part, the Jacobian cannot settle stability. The centre manifold is the curve or
    surface that belongs to such eigenvalues, and the first nonlinear term of the flow on it decides instead.

    For a zero eigenvalue, u is the change in `state`. For an imaginary pair it is the radius `abs(z)`, where the
    displacement is `z*q + conj(z*q)` for a unit eigenvector q.

    Attributes
    ----------
    order : int
        The power of u in the first term that does not vanish.
    coefficient : sympy.Expr
        That term's coefficient. Zero means that every term up to `order` vanishes.
    state : sympy.Symbol or None
        For a zero eigenvalue, the state whose change is u.
    frequency : sympy.Expr or None
        For an imaginary pair, its imaginary part.

    Examples
    --------
    >>> import allee_sym as al
    >>> extinction = al.equilibria(al.models.weak_allee)[0]
    >>> form = extinction.normal_form
    >>> form.state, form.order, form.coefficient
    (X, 2, a/A)

    So under a weak Allee effect rare prey do increase, but only at the rate `a*X**2/A`.
    """

    order: int
    coefficient: sp.Expr
    state: sp.Symbol | None = None
    frequency: sp.Expr | None = None

    @property
    def lyapunov(self) -> sp.Expr | None:
        """The first Lyapunov coefficient at an imaginary pair, or else None.

        It is negative if the cubic terms damp small oscillations. The scaling is that of Kuznetsov, "Elements of
        Applied Bifurcation Theory": a unit eigenvector q, an adjoint eigenvector p with ⟨p, q⟩ = 1, and the factor
        1/(2ω) for the frequency ω. MatCont's value is this times ω.
        """
        if self.frequency is None:
            return None
        return self.coefficient / self.frequency if self.order == 3 else sp.S.Zero

    def _rows(self) -> list[list[Cell]]:
        u = sp.Dummy("r" if self.state is None else "u")
        flow = Formula((u, self.coefficient * u**self.order), "@' = @ + ...", r"\frac{d@}{dt} = @ + \dots")
        if self.state is None:
            return [[(flow, " for the radius, at frequency ", self.frequency)]]
        return [[(flow, " for the change in ", self.state)]]


def linearisation(locus: Locus, arithmetic: Arithmetic) -> Linearisation:
    return Linearisation(locus.rates, locus.model.states, arithmetic.jacobian, arithmetic.field)


def pair_frequency_squared(arithmetic: Arithmetic) -> Number | None:
    """Look block by block, since a saddle's two eigenvalues can add up to zero too."""
    blocks = diagonal_blocks(arithmetic.jacobian, arithmetic.field.is_zero)
    squares = (frequency_squared(submatrix(arithmetic.jacobian, block), arithmetic.field) for block in blocks)
    return next((each for each in squares if each is not None and arithmetic.sign(each) > 0), None)


def leading_term(coefficients: Iterable[tuple[int, Number]], arithmetic: Arithmetic) -> tuple[int, Number]:
    """Return the first order whose coefficient is not zero, or else the last."""
    for term in coefficients:
        if not arithmetic.field.is_zero(term[1]):
            break
    return term


def symbolic_normal_form(family: Locus) -> NormalForm | None:
    """Reduce a family that has its zero eigenvalue, or its pair that adds up to zero, for all parameter values."""
    try:
        arithmetic = family.arithmetic()
        point = linearisation(family, arithmetic)
        *_, before_last, last = (arithmetic.field.value(sp.S.One), *characteristic(point.matrix))
        if arithmetic.field.is_zero(last):
            if arithmetic.field.is_zero(before_last):
                return None
            zero = ZeroEigenvalue(point)
            order, coefficient = leading_term(zero.coefficients(HIGHEST_ORDER), arithmetic)
            return NormalForm(order, arithmetic.express(coefficient), family.model.states[zero.coordinate])
        square = frequency_squared(point.matrix, arithmetic.field)
        if (
            square is None
            or arithmetic.express(square).xreplace(family.model._signs.stand_ins(family.model.parameters)).is_negative
        ):
            return None
        order, coefficient = leading_term(ImaginaryPair(point, square).coefficients(3), arithmetic)
        return NormalForm(order, arithmetic.express(coefficient), frequency=sp.sqrt(arithmetic.express(square)))
    except (ZeroDivisionError, UndecidedError):
        return None
