"""Roots of polynomials with symbolic coefficients, as sympy expressions."""

from collections.abc import Sequence
from typing import Any

import mpmath
import sympy as sp

from allee_sym._stored import Stored
from allee_sym.algebra.real_roots._numeric import numeric_roots
from allee_sym.algebra.runtime import mp


class PolynomialRoot(Stored, sp.Function):
    """PolynomialRoot(k, a1, ..., an): root k of z^n + a1 z^(n-1) + ... + an, counted from 0 by real part.

    sympy's CRootOf takes rational coefficients only. This evaluates once its coefficients are numbers.
    """

    def _eval_evalf(self, precision: int) -> sp.Expr | None:
        if not all(each.is_number for each in self.args):
            return None
        digits = mpmath.libmp.prec_to_dps(precision)
        with mp.workdps(2 * digits + 20):
            roots = numeric_roots([1, *(to_mpmath(each) for each in self.args[1:])])
            # Round first, so that conjugates tie on their real part.
            roots.sort(key=lambda root: (mp.mpf(mp.nstr(mp.re(root), digits + 5)), mp.im(root)))
            return sp.Expr._from_mpmath(roots[int(self.args[0])], precision)

    def _polynomial(self) -> sp.Expr:
        z = sp.Symbol(unused_name("z", self.free_symbols))
        return sp.Add(*(c * z**k for k, c in enumerate([*reversed(self.args[1:]), 1])))

    def _sympystr(self, printer: Any) -> str:
        return f"root({printer._print(self._polynomial())}, {self.args[0]})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        power = "" if exp is None else f"^{{{exp}}}"
        return rf"\operatorname{{root}}_{{{self.args[0]}}}\left({printer._print(self._polynomial())}\right){power}"


def unused_name(name: str, symbols: Any) -> str:
    taken = {symbol.name for symbol in symbols}
    while name in taken:
        name += "0"
    return name


def coefficients_in(expression: sp.Expr, symbol: sp.Symbol) -> list[sp.Expr] | None:
    """Return a polynomial's coefficients, lowest first, still factored, or None if it is not a polynomial."""
    if not expression.is_polynomial(symbol):
        return None
    found: list[sp.Expr] = []
    while expression != 0:
        found.append(expression.xreplace({symbol: sp.S.Zero}))
        expression = expression.diff(symbol) / len(found)
    while found and sp.expand(found[-1]) == 0:
        found.pop()
    return found


def to_mpmath(number: sp.Expr) -> Any:
    """Evaluate at mpmath's working precision."""
    digits = mp.dps
    real, imaginary = (mp.mpf(sp.Float(part, digits)._mpf_) for part in number.evalf(digits).as_real_imag())
    return mp.mpc(real, imaginary) if imaginary else real


def radical_roots(coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Return the roots of a monic cubic or quartic [a1, ..., an] by Cardano's and Ferrari's formulas.

    They hold for any branch of each radical, so sympy's principal values give every root once.
    """
    if len(coefficients) == 3:
        return _cardano(*coefficients)
    b, c, d, e = coefficients
    p = sp.factor(c - 3 * b**2 / 8)
    q = sp.factor(d - b * c / 2 + b**3 / 8)
    r = sp.factor(e - b * d / 4 + b**2 * c / 16 - 3 * b**4 / 256)
    squares = [(sign * sp.sqrt(p**2 - 4 * r) - p) / 2 for sign in (-1, 1)]
    biquadratic = [sign * sp.sqrt(square) - b / 4 for square in squares for sign in (-1, 1)]
    if q == 0:
        return biquadratic
    # With u = z + b/4, the quartic is (u^2 + p/2 + w/2)^2 - w*(u - q/(2w))^2 for a root w of this cubic.
    w = _cardano(2 * p, p**2 - 4 * r, -(q**2))[0]
    root = sp.sqrt(w)
    general = [(s * root + t * sp.sqrt(-2 * p - w - 2 * s * q / root)) / 2 - b / 4 for s in (-1, 1) for t in (-1, 1)]
    return _unless_zero(q, general, biquadratic)


def _cardano(b: sp.Expr, c: sp.Expr, d: sp.Expr) -> list[sp.Expr]:
    first, second = sp.factor(b**2 - 3 * c), sp.factor(2 * b**3 - 9 * b * c + 27 * d)
    turns = (sp.S.One, (-1 + sp.sqrt(3) * sp.I) / 2, (-1 - sp.sqrt(3) * sp.I) / 2)
    pure = [-(b + turn * sp.cbrt(second)) / 3 for turn in turns]
    if first == 0:
        return pure
    cube = (second + sp.sqrt(second**2 - 4 * first**3)) / 2
    return _unless_zero(first, [-(b + u + first / u) / 3 for u in (turn * sp.cbrt(cube) for turn in turns)], pure)


def _unless_zero(quantity: sp.Expr, general: list[sp.Expr], special: list[sp.Expr]) -> list[sp.Expr]:
    """The general formulas can divide zero by zero where `quantity` vanishes."""
    if quantity.is_number:
        return general
    vanishes = sp.Eq(sp.numer(quantity), 0, evaluate=False)
    return [sp.Piecewise((s, vanishes), (g, True), evaluate=False) for g, s in zip(general, special, strict=True)]
