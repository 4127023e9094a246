"""The border between sympy and flint."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import add, mul
from typing import Any

import flint
import sympy as sp

from allee_sym.algebra.polynomials._fractions import Fraction
from allee_sym.algebra.polynomials._polynomials import Polynomial, distinct, factors
from allee_sym.algebra.runtime import checkpoint

_Power = tuple[sp.Expr, sp.Expr]  # base and exponent
Term = tuple[tuple[int, ...], int, int]  # exponents, numerator and denominator
POLYNOMIAL_TYPE, RATIONAL_TYPE = flint.fmpq_mpoly, flint.fmpq
_FINEST_ROOT = 12


class Ring:
    """Polynomials in some symbols and in *kernels*: the parts of expressions that are not rational, such as exp(x).

    A kernel counts as a variable of its own. `generators` lists the symbols given, then other symbols, then kernels,
    and last two spare variables, for eigenvalues and primitive elements.
    """

    def __init__(self, symbols: Sequence[sp.Expr], expressions: Iterable[sp.Expr] = ()) -> None:
        expressions = list(expressions)
        powers = [pair for expression in expressions for pair in _kernel_powers(expression)]
        self._finest_root: dict[_Power, int] = {}
        for key, exponent in powers:
            self._finest_root[key] = math.lcm(self._finest_root.get(key, 1), exponent.q)
        # Keep exp(-x) as it is written. Clearing it from a denominator would ruin interval bounds for large x.
        self._decaying = {key for key in self._finest_root if key[0] is sp.E} - {k for k, e in powers if e > 0}
        others = set().union(*(expression.free_symbols for expression in expressions)) - set(symbols)
        kernels = {self._kernel(key) for key in self._finest_root}
        self._set_generators(
            *symbols,
            *sorted(others, key=sp.default_sort_key),
            *sorted(kernels - set(symbols), key=sp.default_sort_key),
            sp.Dummy("spare"),
            sp.Dummy("spare"),
        )

    @classmethod
    def with_generators(
        cls, generators: Sequence[sp.Expr], finest_root: dict[_Power, int], decaying: set[_Power]
    ) -> "Ring":
        """Return a stored ring. Its polynomials number the generators, so these must keep their order."""
        ring = object.__new__(cls)
        ring._finest_root, ring._decaying = finest_root, decaying
        ring._set_generators(*generators)
        return ring

    def _set_generators(self, *generators: sp.Expr) -> None:
        self.generators = generators
        self.spare, self.second_spare = len(self.generators) - 2, len(self.generators) - 1
        self.kernels = tuple(index for index, each in enumerate(self.generators) if not each.is_Symbol)
        self.index = {each: index for index, each in enumerate(self.generators)}
        self._context = _context(len(generators))
        self._converted: dict[sp.Expr, Fraction] = {}

    def variable(self, index: int) -> Polynomial:
        return self._context.gen(index)

    def constant(self, value: int | sp.Rational) -> Polynomial:
        return self._context.constant(to_flint(sp.Rational(value)))

    def fraction(self, expression: sp.Expr) -> Fraction:
        """Convert an expression whose symbols and kernels are all in this ring."""
        if expression not in self._converted:
            self._converted[expression] = self._convert(expression)
        return self._converted[expression]

    def covers(self, expression: sp.Expr) -> bool:
        """Tell whether every symbol and kernel of an expression is in this ring."""
        roots = (self._finest_root.get(key, 0) / exponent.q for key, exponent in _kernel_powers(expression))
        return expression.free_symbols <= set(self.index) and all(root and root.is_integer() for root in roots)

    def poles(self, expression: sp.Expr) -> list[Polynomial]:
        """Return the irreducible polynomials at whose zeros the expression, as written, divides by zero."""
        bases = [node.base for node in _rational_nodes(expression) if node.is_Pow and _is_reciprocal(node)]
        return distinct(each for base in bases for each in factors(self.fraction(base).numerator))

    def expanded(self, polynomial: Polynomial, meaning: Sequence[sp.Expr] | None = None) -> sp.Expr:
        """Convert term by term. `meaning` stands in for the generators."""
        meaning = meaning or self.generators
        terms = []
        for monomial, coefficient in polynomial.terms():
            checkpoint()
            powers = (meaning[index] ** int(exponent) for index, exponent in enumerate(monomial) if exponent)
            terms.append(sp.Mul(to_sympy(coefficient), *powers))
        return sp.Add(*terms)

    def _unit(self, key: _Power) -> int:
        return -self._finest_root[key] if key in self._decaying else self._finest_root[key]

    def _kernel(self, key: _Power) -> sp.Expr:
        base, exponent = key
        return base ** (exponent / self._unit(key))

    def _convert(self, expression: sp.Expr) -> Fraction:
        if expression in self.index:
            return Fraction.of(self.variable(self.index[expression]))
        if expression.is_Rational:
            return Fraction.of(self.constant(expression))
        if expression.is_Pow and expression.exp.is_Integer:
            return self.fraction(expression.base) ** int(expression.exp)
        if expression.is_Add:
            return reduce(add, map(self.fraction, expression.args))
        if expression.is_Mul:
            return reduce(mul, map(self.fraction, expression.args))
        key, exponent = _split_power(expression)
        unit = self.variable(self.index[self._kernel(key)])
        return Fraction.of(unit) ** int(exponent * self._unit(key))


def _context(variables: int) -> Any:
    return flint.fmpq_mpoly_ctx.get(("v", variables), "lex")


def terms_of(polynomial: Polynomial) -> list[Term]:
    return [(tuple(map(int, exponents)), int(c.p), int(c.q)) for exponents, c in polynomial.terms()]


def from_terms(variables: int, terms: Iterable[Term]) -> Polynomial:
    return _context(variables).from_dict({exponents: flint.fmpq(p, q) for exponents, p, q in terms})


def to_flint(number: sp.Rational) -> Any:
    return flint.fmpq(int(number.p), int(number.q))


def to_sympy(number: Any) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def _is_reciprocal(power: sp.Pow) -> bool:
    return bool(power.exp.is_Rational and power.exp < 0)


def _rational_nodes(expression: sp.Expr) -> Iterator[sp.Expr]:
    """Walk down through sums, products and whole powers, and no further."""
    yield expression
    if expression.is_Add or expression.is_Mul:
        for part in expression.args:
            yield from _rational_nodes(part)
    elif expression.is_Pow and expression.exp.is_Integer:
        yield from _rational_nodes(expression.base)


def _kernel_powers(expression: sp.Expr) -> Iterator[tuple[_Power, sp.Rational]]:
    for node in _rational_nodes(expression):
        if node.is_Add or node.is_Mul or node.is_Symbol or node.is_Rational or (node.is_Pow and node.exp.is_Integer):
            continue
        yield _split_power(node)
        if node.is_Pow and node.exp.is_Rational:
            yield from _kernel_powers(node.base)  # a root is tied to its base, so the ring must hold that too


def _split_power(node: sp.Expr) -> tuple[_Power, sp.Rational]:
    """Write a kernel as a rational power of base**exponent, so that exp(-x) and exp(2*x) share exp(x)."""
    base, exponent = node.as_base_exp() if node.is_Pow or isinstance(node, sp.exp) else (node, sp.S.One)
    multiple, rest = exponent.as_coeff_Mul(rational=True)
    if base.is_zero:
        return (base, exponent), sp.S.One
    if multiple.q > _FINEST_ROOT or abs(multiple) > _FINEST_ROOT:  # as a power it would have a huge degree
        return (base, abs(multiple) * rest), sp.sign(multiple)
    return (base, rest), multiple
