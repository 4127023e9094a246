"""Bound one shape by a power of the states that have no bound yet."""

from collections.abc import Iterator
from itertools import islice, product

import sympy as sp

from allee_sym.analysis.certificates._terms import signed_terms, terms
from allee_sym.analysis.theorems import Known, compare, is_affine

_MOST_OPTIONS = 64


class Estimates:
    """`ceilings` and `floors` hold each state's bounds, in the symbols of the cascade."""

    def __init__(self, known: Known) -> None:
        self._known, self._states = known, known.states
        self.ceilings: dict[sp.Symbol, sp.Expr] = {}
        self.floors: dict[sp.Symbol, sp.Expr] = {}
        for each in known.cascade.conditions:
            if isinstance(each, sp.Le | sp.Ge) and each.lhs.has(*self._states) and is_affine(each.lhs, self._states):
                for x in (x for x in self._states if each.lhs.has(x)):
                    (self.ceilings if isinstance(each, sp.Le) else self.floors).setdefault(
                        x, each.rhs / each.lhs.diff(x)
                    )

    def at_most(self, shape: sp.Expr, sparing: sp.Symbol | None = None) -> sp.Expr | None:
        """Return a product of powers that is not below the shape, and grows as slowly as can be."""
        options = (sp.Mul(*each) for each in product(*(list(self._larger(part)) for part in sp.Mul.make_args(shape))))
        bounds: Iterator[sp.Expr] = filter(
            None, (self._at_ends(each, sparing) for each in islice(options, _MOST_OPTIONS))
        )
        bounds = (each for each in bounds if sparing is None or each.has(sparing))
        return min(bounds, key=lambda each: (self._degree(each), len(each.free_symbols)), default=None)

    def _larger(self, factor: sp.Expr) -> Iterator[sp.Expr]:
        base, exponent = factor.as_base_exp()
        if isinstance(factor, sp.exp):  # exp(u) >= 1 + u
            yield from (
                1 / each for each in (sp.S.One, *self._summands(-exponent)) if exponent.could_extract_minus_sign()
            )
        elif exponent.is_negative and base.is_Add:
            yield from (each**exponent for each in self._summands(base))
        elif isinstance(factor, sp.Min):
            yield from (each for each in factor.args if not each.is_Add)
        else:
            yield sp.S.One if isinstance(factor, sp.tanh | sp.sin | sp.cos) else factor

    def _summands(self, total: sp.Expr) -> list[sp.Expr]:
        parts = terms(total, self._states).items()
        return [c * shape for shape, c in parts if self._known.space.prove(compare(c, ">"))]

    def _at_ends(self, monomial: sp.Expr, sparing: sp.Symbol | None) -> sp.Expr | None:
        coefficient, shape = monomial.as_independent(*self._states, as_Add=False)
        for base, exponent in (each.as_base_exp() for each in sp.Mul.make_args(shape) if each != 1):
            if base not in self._states or (exponent.is_negative and base not in self.floors):
                return None
            end = self.floors[base] if exponent.is_negative else self.ceilings.get(base, base)
            coefficient *= base * end ** (exponent - 1) if base == sparing and exponent.is_positive else end**exponent
        return coefficient

    def _degree(self, monomial: sp.Expr) -> float:
        powers = (each.as_base_exp() for each in sp.Mul.make_args(monomial))
        return sum(float(k) if k.is_number else 9 for base, k in powers if base in self._states)

    def at_least(self, shape: sp.Expr) -> sp.Expr:
        """Return a power of one state without a ceiling, or a constant, that is not above the shape. It may be 0."""
        result = sp.S.One
        for factor in sp.Mul.make_args(shape):
            base, exponent = factor.as_base_exp()
            if exponent.is_negative and base.free_symbols & set(self._states) <= set(self.ceilings):
                result *= base.xreplace(self.ceilings) ** exponent
            elif base not in (*self._states, 1) or not exponent.is_positive:
                return sp.S.Zero
            else:
                result *= self.floors.get(base, 0) ** exponent if base in self.ceilings else factor
        return result if len(result.free_symbols & set(self._states)) <= 1 else sp.S.Zero

    def inflow_and_loss(self, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
        """Return constants with x' >= inflow - loss*x, if the inflow is positive."""
        inflow = loss = sp.S.Zero
        for sign, size, shape in signed_terms(self._known.rates[x], self._states, self._known.space):
            if sign > 0:
                least = self.at_least(shape).xreplace({y: self.floors.get(y, sp.S.Zero) for y in self._states})
                inflow += 0 if shape.has(x) else size * least
            elif not sign or (most := self.at_most(shape, x)) is None or (most / x).has(*self._states):
                return None
            else:
                loss += size * most / x
        return (inflow, loss) if inflow != 0 and loss != 0 else None

    def least_growth(self, x: sp.Symbol, rate: sp.Expr) -> sp.Expr | None:
        """Return a function without poles that is not above rate/x."""
        total = sp.S.Zero
        for sign, size, shape in signed_terms(rate, self._states, self._known.space):
            each = shape / x
            if isinstance(each, sp.log):  # 1 - 1/u <= log(u) <= u - 1
                total += size * (1 - 1 / each.args[0] if sign > 0 else 1 - each.args[0])
            elif sign and self._known.space.prove(compare(each, ">=")):
                total += sign * size * each
            elif sign <= 0:
                if (most := self.at_most(each)) is None:
                    return None
                total -= (size if sign else sp.Abs(size)) * most
        return total
