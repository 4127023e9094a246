"""Exact changes of variables that make a statement easier to decide, and often decide it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import sympy as sp

from allee_sym.algebra.polynomials import (
    ANY,
    FALSE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Atom,
    Fraction,
    Polynomial,
    Signs,
    Statement,
    all_of,
    atoms,
    coefficients,
    conjuncts,
    degree,
    evident_sign,
    evident_signs,
    generator,
    linear_root,
    mapped,
    substituted,
    term_count,
    tidied,
    to_sympy,
    variables,
)
from allee_sym.algebra.real_roots import evaluate

_CHANGES_TRIED = 12
_LARGEST_CHANGED = 1500  # terms


@dataclass(frozen=True)
class Problem:
    """A statement about variables with the given signs. `solved` gives each variable that was removed or replaced."""

    statement: Statement
    signs: tuple[Signs, ...]
    solved: tuple[tuple[int, Fraction], ...] = ()

    @classmethod
    def of(cls, statement: Statement, signs: Sequence[Signs]) -> "Problem":
        return cls(statement, tuple(signs))._tidied()

    def with_statement(self, statement: Statement) -> "Problem":
        return Problem(statement, self.signs, self.solved)._tidied()

    def without_linear_equations(self) -> "Problem":
        """Solve each equation for a variable that occurs linearly in it, whether parameter or not."""
        options = [
            (sum(degree(each, variable) for each in self._polynomials()), len(polynomial), variable, polynomial)
            for polynomial, signs in self._literals()
            if signs == ZERO
            for variable in self._linear_variables(polynomial)
        ]
        if not options:
            return self
        *_, variable, polynomial = min(options, key=lambda option: option[:3])
        return self._changed(variable, linear_root(polynomial, variable), ANY).without_linear_equations()

    def restored(self, values: Mapping[int, sp.Expr]) -> dict[int, sp.Expr]:
        """Turn a solution of this problem into one of the problem that it came from."""
        defaults = (sp.Integer(max(signs)) for signs in self.signs)
        found = dict(enumerate(defaults)) | dict(values)
        for variable, value in reversed(self.solved):
            top, bottom = (evaluate(part, found, to_sympy) for part in (value.numerator, value.denominator))
            found[variable] = top / bottom
        return found

    def is_evidently_empty(self, effort: int = 1) -> bool:
        """Look for a change of variables after which the signs of the terms alone show a contradiction."""
        return any(each.statement == FALSE for each in islice(self.reparametrised(effort), effort * _CHANGES_TRIED))

    def reparametrised(self, effort: int = 1) -> Iterator["Problem"]:
        """Yield equivalent problems, in which more and more inequalities have become the sign of a variable.

        With a > b, for example, a becomes b + a', where a' is positive.
        """
        yield self
        if term_count(self.statement) > effort * _LARGEST_CHANGED:
            return
        for polynomial, signs in sorted(self._literals(), key=lambda pair: len(pair[0])):
            if len(signs - ZERO) != 1 or len(polynomial) == 1:
                continue
            positive = polynomial * min(signs - ZERO)
            changes = [c for v in self._linear_variables(positive) if (c := self._slack(positive, v, 0 not in signs))]
            for _, variable, value, new_signs in sorted(changes, key=lambda change: change[:2]):
                yield from self._changed(variable, value, new_signs).reparametrised(effort)

    def _slack(self, positive: Polynomial, variable: int, strict: bool) -> tuple[int, int, Fraction, Signs] | None:
        """Return a cost, and a value for `variable` that makes `positive` so exactly when the new variable is."""
        rest, lead = coefficients(positive, variable)
        unit = generator(positive, variable)
        new_signs = POSITIVE if strict else NONNEGATIVE
        if self.signs[variable] == ANY or evident_sign(lead, self.signs) == 1:
            if self.signs[variable] != ANY and 1 in evident_signs(rest, self.signs):
                return None
            return 0, variable, Fraction.of(unit - rest, lead), new_signs
        if self.signs[variable] == POSITIVE and evident_sign(rest, self.signs) == 1:
            return 1, variable, Fraction.of(-rest, lead * (1 + unit)), new_signs
        return None

    def _changed(self, variable: int, value: Fraction, new_signs: Signs) -> "Problem":
        old_sign = Atom((generator(value.numerator, variable),), self.signs[variable])
        statement = substituted(all_of([self.statement, old_sign]), variable, value)
        signs = (*self.signs[:variable], new_signs, *self.signs[variable + 1 :])
        return Problem(statement, signs, (*self.solved, (variable, value)))._tidied()

    def _tidied(self) -> "Problem":
        """Use what single-factor atoms say of variables and of each other."""
        statement, signs = tidied(self.statement, self.signs), list(self.signs)
        problem = Problem(statement, self.signs, self.solved)
        for polynomial, allowed in problem._literals():
            if len(polynomial) == 1 and allowed != ZERO:
                signs[min(variables(polynomial))] &= allowed
            elif (allowed := _strongest(statement, polynomial)) != ANY:
                rest = mapped(statement, partial(_knowing, polynomial=polynomial, signs=allowed))
                statement = all_of([Atom((polynomial,), allowed), rest]) if allowed else FALSE
        if not all(signs):
            return Problem(FALSE, self.signs, self.solved)
        problem = Problem(tidied(statement, signs), tuple(signs), self.solved)
        settled = problem.signs == self.signs and term_count(problem.statement) >= term_count(self.statement)
        return problem if settled else problem._tidied()

    def _literals(self) -> list[tuple[Polynomial, Signs]]:
        parts = conjuncts(self.statement)
        return [(part.factors[0], part.signs) for part in parts if isinstance(part, Atom) and len(part.factors) == 1]

    def _polynomials(self) -> Iterator[Polynomial]:
        return (each for atom in atoms(self.statement) for each in atom.factors)

    def _linear_variables(self, polynomial: Polynomial) -> list[int]:
        linear = (variable for variable in sorted(variables(polynomial)) if degree(polynomial, variable) == 1)
        return [variable for variable in linear if evident_sign(polynomial.derivative(variable), self.signs)]


def _strongest(statement: Statement, polynomial: Polynomial) -> Signs:
    literals = (part for part in conjuncts(statement) if isinstance(part, Atom) and part.factors == (polynomial,))
    return ANY.intersection(*(literal.signs for literal in literals))


def _knowing(atom: Atom, polynomial: Polynomial, signs: Signs) -> Statement:
    """Simplify an atom, given the signs that one polynomial may have."""
    if polynomial not in atom.factors:
        return atom
    if signs == ZERO:
        return TRUE if 0 in atom.signs else FALSE
    if len(signs) == 1:
        return atom.divided(polynomial, min(signs))
    if len(atom.factors) == 1:
        return TRUE if signs <= atom.signs else Atom(atom.factors, atom.signs & signs) if atom.signs & signs else FALSE
    return atom.divided(polynomial, 1) if signs == NONZERO and atom.signs in (ZERO, NONZERO) else atom
