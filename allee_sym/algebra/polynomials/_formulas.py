"""Statements about the signs of polynomials."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp
from sympy.core.relational import Relational

from allee_sym.algebra.polynomials._fractions import Fraction
from allee_sym.algebra.polynomials._polynomials import Polynomial, distinct, factor, variables
from allee_sym.algebra.polynomials._signs import (
    ANY,
    NONZERO,
    POSITIVE,
    SIGNS_OF_OPERATOR,
    ZERO,
    Signs,
    evident_signs,
    product_signs,
    scaled,
)


@dataclass(frozen=True)
class Atom:
    """The product of `factors` has one of `signs`. The factors are irreducible, and a square is listed twice."""

    factors: tuple[Polynomial, ...]
    signs: Signs

    @classmethod
    def of(cls, quantity: Polynomial | Fraction, signs: Signs) -> "Atom":
        """State the sign of a polynomial, or of a fraction whose denominator is known not to vanish."""
        top, bottom = (quantity.numerator, quantity.denominator) if isinstance(quantity, Fraction) else (quantity, None)
        if top.is_zero():
            return cls((), ANY if 0 in signs else frozenset())
        content, pairs = factor(top)
        found = [each for each, count in pairs for _ in range(2 - count % 2)]
        if bottom is not None and signs not in (ZERO, NONZERO):
            scale, below = factor(bottom)
            content *= scale
            found += [each for each, count in below if count % 2]
        return cls(tuple(found), scaled(signs, 1 if content > 0 else -1))

    def divided(self, by: Polynomial, sign: int) -> "Atom":
        """Remove a factor whose sign is known."""
        if by not in self.factors:
            return self
        return Atom(tuple(f for f in self.factors if f != by), scaled(self.signs, sign ** self.factors.count(by)))

    def replaced(self, image: Callable[[Polynomial], Fraction | None]) -> "Atom":
        """Replace each factor that has an image by that image, which must have the same sign."""
        found: list[Polynomial] = []
        signs = self.signs
        for each in self.factors:
            new = image(each)
            if new is not None and not new:
                return Atom.of(new, signs)
            part = Atom((each,), POSITIVE) if new is None else Atom.of(new, POSITIVE)
            found += part.factors
            signs = scaled(signs, min(part.signs))
        return Atom(tuple(each for each in distinct(found) for _ in range(2 - found.count(each) % 2)), signs)


@dataclass(frozen=True)
class AllOf:
    parts: tuple["Statement", ...]


@dataclass(frozen=True)
class AnyOf:
    parts: tuple["Statement", ...]


Statement: TypeAlias = Atom | AllOf | AnyOf
TRUE, FALSE = AllOf(()), AnyOf(())


def all_of(parts: Iterable[Statement]) -> Statement:
    flat = [each for part in parts for each in conjuncts(part)]
    return FALSE if FALSE in flat else flat[0] if len(flat) == 1 else AllOf(tuple(flat))


def any_of(parts: Iterable[Statement]) -> Statement:
    flat = [each for part in parts for each in (part.parts if isinstance(part, AnyOf) else (part,))]
    return TRUE if TRUE in flat else flat[0] if len(flat) == 1 else AnyOf(tuple(flat))


def conjuncts(statement: Statement) -> tuple[Statement, ...]:
    return statement.parts if isinstance(statement, AllOf) else (statement,)


def negated(statement: Statement) -> Statement:
    if isinstance(statement, Atom):
        return Atom(statement.factors, ANY - statement.signs)
    return (any_of if isinstance(statement, AllOf) else all_of)(map(negated, statement.parts))


def mapped(statement: Statement, change: Callable[[Atom], Statement]) -> Statement:
    if isinstance(statement, Atom):
        return change(statement)
    return (all_of if isinstance(statement, AllOf) else any_of)(mapped(part, change) for part in statement.parts)


def atoms(statement: Statement) -> Iterator[Atom]:
    if isinstance(statement, Atom):
        yield statement
    else:
        for part in statement.parts:
            yield from atoms(part)


def variables_of(statement: Statement) -> frozenset[int]:
    return frozenset().union(*(variables(each) for atom in atoms(statement) for each in atom.factors))


def term_count(statement: Statement) -> int:
    return sum(len(each) for atom in atoms(statement) for each in atom.factors)


def tidied(statement: Statement, signs: Sequence[Signs]) -> Statement:
    """Drop the factors, and settle the atoms, whose sign is evident from the variables'."""

    def tidy(atom: Atom) -> Statement:
        possible = POSITIVE
        for each in distinct(atom.factors):
            own = evident_signs(each, signs)
            squared = atom.factors.count(each) == 2
            if len(own) == 1 and own != ZERO:
                atom = atom.divided(each, min(own))
            else:
                possible = product_signs(possible, frozenset(map(abs, own)) if squared else own)
        return TRUE if possible <= atom.signs else atom if possible & atom.signs else FALSE

    return mapped(statement, tidy)


def substituted(statement: Statement, variable: int, value: Fraction) -> Statement:
    """Substitute a fraction whose denominator is known not to vanish."""

    def image(each: Polynomial) -> Fraction | None:
        return Fraction.of(each).at({variable: value}) if variable in variables(each) else None

    return mapped(statement, lambda atom: atom.replaced(image))


def from_condition(condition: sp.Basic, convert: Callable[[sp.Expr], Fraction]) -> Statement:
    """Translate a sympy Boolean. It is taken for granted that no denominator vanishes."""
    if isinstance(condition, Relational):
        return Atom.of(convert(condition.lhs - condition.rhs), SIGNS_OF_OPERATOR[condition.rel_op])
    if condition is sp.true or condition is sp.false:
        return TRUE if condition else FALSE
    parts = [from_condition(part, convert) for part in condition.args]
    opposites = [negated(part) for part in parts]
    match condition:
        case sp.And():
            return all_of(parts)
        case sp.Or():
            return any_of(parts)
        case sp.Not():
            return opposites[0]
        case sp.Implies():
            return any_of([opposites[0], parts[1]])
        case sp.Equivalent():
            return any_of([all_of(parts), all_of(opposites)])
    return from_condition(condition.to_nnf(simplify=False), convert)
