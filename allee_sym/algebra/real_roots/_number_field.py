"""Exact arithmetic with the real roots of one irreducible polynomial."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, TypeAlias

import flint
import mpmath
import sympy as sp

from allee_sym.algebra.matrices import AmbiguousSign
from allee_sym.algebra.polynomials import to_flint, to_sympy
from allee_sym.algebra.runtime import ball_precision, engine_call, to_bits

Ball: TypeAlias = Any  # flint.arb
FIRST_PRECISION = 128
ROOT_SYMBOL = sp.Dummy("z")  # inside CRootOf, where a user's own z would be substituted for
_QUICK_WORK = 200_000


def precisions(first: int = FIRST_PRECISION) -> Iterator[int]:
    while True:
        yield first
        first *= 2


def ball_sign(ball: Ball) -> int:
    """Return the sign of every number in a ball, if they share one."""
    if ball.is_zero():
        return 0
    if ball > 0 or ball < 0:
        return 1 if ball > 0 else -1
    raise AmbiguousSign


def bounds(ball: Ball) -> tuple[Any, Any]:
    middle, radius = ball.mid().fmpq(), ball.rad().fmpq()
    return middle - radius, middle + radius


def first_accurate(balls: Iterator[Ball], bits: int) -> mpmath.mpf:
    """Return the middle of the first ball that has this many bits right."""
    mantissa, exponent = next(ball for ball in balls if ball.rel_accuracy_bits() > bits).mid().man_exp()
    return to_bits(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)), bits)


class NumberField:
    """The rationals with a root of `modulus` adjoined. Its real roots are numbered from the least."""

    def __init__(self, modulus: Any) -> None:
        self.modulus = modulus
        self._roots: dict[int, list[Ball]] = {}

    @staticmethod
    @lru_cache(maxsize=256)
    def of(root: sp.CRootOf) -> "NumberField":
        return NumberField(flint.fmpq_poly([to_flint(each) for each in reversed(root.poly.all_coeffs())]))

    def real_roots(self, precision: int = FIRST_PRECISION) -> list[Ball]:
        if precision not in self._roots:
            work = self.modulus.degree() ** 2 * (precision + self.modulus.numer().height_bits()) // 8
            self._roots[precision] = engine_call("real_root_balls", self.modulus, precision, heavy=work > _QUICK_WORK)
        return self._roots[precision]

    def isolating_interval(self, root: int) -> tuple[Any, Any]:
        """Return rational bounds that hold one real root and no other."""
        return bounds(self.real_roots()[root])

    def which_root(self, enclose: Callable[[int], Ball]) -> int:
        """Return the number of the real root that `enclose` encloses at each precision."""
        for precision in precisions():
            ball = enclose(precision)
            matches = [index for index, each in enumerate(self.real_roots(precision)) if each.overlaps(ball)]
            if len(matches) == 1:
                break
        return matches[0]

    def element(self, value: Any) -> "Algebraic":
        return Algebraic(self, flint.fmpq_poly(value) % self.modulus)


@dataclass(frozen=True)
class Algebraic:
    """An element of a number field: a polynomial in its root, of degree below the modulus's."""

    field: NumberField
    residue: Any

    def __bool__(self) -> bool:
        return not self.residue.is_zero()

    def __neg__(self) -> "Algebraic":
        return Algebraic(self.field, -self.residue)

    def __add__(self, other: Any) -> "Algebraic":
        return Algebraic(self.field, self.residue + _residue(other))

    def __sub__(self, other: Any) -> "Algebraic":
        return Algebraic(self.field, self.residue - _residue(other))

    def __mul__(self, other: Any) -> "Algebraic":
        return self.field.element(engine_call("__mul__", self.residue, _residue(other), heavy=False))

    def __truediv__(self, other: "Algebraic") -> "Algebraic":
        if not other:
            raise ZeroDivisionError
        _, inverse, _ = engine_call("xgcd", other.residue, self.field.modulus, heavy=other._is_large())
        return self * inverse

    def ball(self, root: int, precision: int) -> Ball:
        """Enclose the value at one real root."""
        place = self.field.real_roots(precision)[root]
        with ball_precision(precision):
            return flint.arb_poly(self.residue.coeffs())(place)

    def sign(self, root: int) -> int:
        if not self:
            return 0
        # Non-zero at the root, so some enclosure is tight enough to show it.
        return next(ball_sign(ball) for ball in (self.ball(root, p) for p in precisions()) if not ball.contains(0))

    def minimal_polynomial(self) -> Any:
        order = self.field.modulus.degree()
        if self.residue.degree() < 1:
            return flint.fmpq_poly([-self.residue[0], 1])
        if self.residue.is_gen():
            return self.field.modulus
        rows = [self.residue.left_shift(shift) % self.field.modulus for shift in range(order)]
        matrix = flint.fmpq_mat([[row[index] for index in range(order)] for row in rows])
        power = engine_call("charpoly", matrix, heavy=self._is_large())
        return power // power.gcd(power.derivative())

    def identify(self, root: int) -> tuple[Any, int]:
        """Return the minimal polynomial of the value at one real root, and which of its real roots the value is."""
        minimal = self.minimal_polynomial()
        own = self.field if minimal == self.field.modulus else NumberField(minimal)
        return minimal, own.which_root(partial(self.ball, root))

    def to_sympy(self, root: int) -> sp.Expr:
        """Return the value at one real root: a rational, a square root or a CRootOf."""
        if self.residue.degree() < 1:
            return to_sympy(self.residue[0])
        minimal, index = self.identify(root)
        if minimal.degree() == 2:
            c, b, a = (to_sympy(each / minimal[2]) for each in minimal.coeffs())
            return -b / 2 + (1 if index else -1) * sp.sqrt(b**2 / 4 - a * c)
        return sp.CRootOf(integer_polynomial(minimal, ROOT_SYMBOL), index)

    def _is_large(self) -> bool:
        bits = self.residue.numer().height_bits() + self.field.modulus.numer().height_bits()
        return bool(self.residue.degree() > 0 and self.field.modulus.degree() ** 2 * bits > _QUICK_WORK)


def with_decimal_roots(expression: sp.Basic, digits: int) -> sp.Basic:
    """Replace each real CRootOf by a float. sympy's own root isolation is slow, and stalls at high degrees."""
    bits = mpmath.libmp.dps_to_prec(digits)
    decimals = {}
    for root in expression.atoms(sp.CRootOf):
        field = NumberField.of(root)
        if root.index < len(field.real_roots()):
            balls = (field.real_roots(precision)[root.index] for precision in precisions())
            decimals[root] = sp.Float(first_accurate(balls, bits), digits)
    return expression.xreplace(decimals)


def integer_polynomial(dense: Any, symbol: sp.Symbol) -> sp.Poly:
    """Return a multiple of a flint polynomial with coprime integer coefficients and a positive leading one."""
    whole = (dense / dense.leading_coefficient()).numer()
    return sp.Poly([int(each) for each in reversed(whole.coeffs())], symbol)


def _residue(value: Any) -> Any:
    return value.residue if isinstance(value, Algebraic) else value
