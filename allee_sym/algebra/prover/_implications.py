"""Prove one sympy condition from others, and solve equations for whatever occurs linearly in them."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

import sympy as sp

from allee_sym.algebra.expressions import truth_at
from allee_sym.algebra.matrices import AmbiguousSign
from allee_sym.algebra.polynomials import (
    ANY,
    FALSE,
    OPERATOR_OF_SIGNS,
    POSITIVE,
    TRUE,
    AllOf,
    Atom,
    Fraction,
    Ring,
    Signs,
    Statement,
    Writer,
    all_of,
    any_of,
    atoms,
    conjuncts,
    distinct,
    negated,
    term_count,
    tidied,
    variables_of,
)
from allee_sym.algebra.prover._decide import ROUNDS, Decision, Method, brief_witness
from allee_sym.algebra.prover._encoding import Encoding
from allee_sym.algebra.prover._guesses import promising_values
from allee_sym.algebra.prover._region import Region
from allee_sym.algebra.prover._samples import Samples
from allee_sym.algebra.prover._shorten import shortened
from allee_sym.algebra.prover._subdivision import is_empty_in_its_box
from allee_sym.algebra.prover._variety import Chart, Variety
from allee_sym.algebra.real_roots import simpler_than

SymbolSigns = tuple[tuple[sp.Symbol, Signs], ...]
_SMALL, _QUICK, _LARGEST_FOR_NLSAT = 2, 80, 600  # terms


@lru_cache(maxsize=8192)
def plain_condition(condition: sp.Basic, signs: SymbolSigns) -> sp.Basic:
    """Return an equivalent condition about products of polynomials, without what the signs make evident."""
    if condition in (sp.true, sp.false):
        return condition
    encoding = Encoding(dict(signs), [condition])
    statement = tidied(encoding.holds(condition), encoding.signs)
    is_rational = encoding.ring.spare == len(signs)
    if not is_rational and statement not in (TRUE, FALSE):
        return condition

    def against_zero(atom: Atom) -> sp.Basic:
        product = sp.Mul(*map(encoding.ring.expanded, atom.factors))
        return sp.Rel(product, 0, OPERATOR_OF_SIGNS[atom.signs], evaluate=False)

    return _written(statement, against_zero)


def _written(statement: Statement, write: Callable[[Atom], sp.Basic]) -> sp.Basic:
    if isinstance(statement, Atom):
        return write(statement)
    return (sp.And if isinstance(statement, AllOf) else sp.Or)(*(_written(each, write) for each in statement.parts))


def proof_from(premises: Sequence[sp.Basic], claim: sp.Basic, signs: SymbolSigns, effort: int) -> Method | None:
    """Return what a proof rests on, or None if none was found. Few premises are tried first, as that is quicker."""
    claim = plain_condition(claim, tuple(pair for pair in signs if claim.has(pair[0])))
    if claim is sp.true or claim in premises:
        return Method.ALGEBRA
    encoding = Encoding(dict(signs), [claim, *premises])
    failing, known = negated(encoding.holds(claim)), [encoding.holds(each) for each in premises]
    whole, is_exact = all_of([failing, *known]), encoding.definitions == TRUE and encoding.is_exact
    if is_exact and Samples(encoding.signs, ()).satisfy(whole).any():
        return None
    if is_exact and term_count(failing) > _SMALL and is_empty_in_its_box(whole):
        return Method.NLSAT
    whole = all_of([whole, encoding.definitions])
    if term_count(whole) <= _QUICK:  # on a small question nlsat tells soonest that there is no proof
        quick = Decision(whole, encoding.signs)
        quick.advance(*ROUNDS[0])
        if quick.witness is not None or (quick.is_empty and quick.method == Method.ALGEBRA):
            return quick.method if quick.is_empty else None
        if quick.is_empty:
            by_algebra = Decision(whole, encoding.signs)
            by_algebra.try_algebra()
            return Method.ALGEBRA if by_algebra.is_empty else Method.NLSAT
    own = variables_of(failing)
    tiers = [
        [each for each in known if variables_of(each) <= own],
        [each for each in known if max(variables_of(each), default=0) < len(signs) and variables_of(each) & own],
        known,
    ]
    decisions = []
    for tier in (each for index, each in enumerate(tiers) if each not in tiers[index + 1 :]):
        statement = all_of([failing, *tier])
        is_rational = max(variables_of(statement), default=0) < len(signs)
        if is_rational and tier is not known and Samples(encoding.signs, ()).satisfy(statement).any():
            continue
        statement = statement if is_rational else all_of([statement, encoding.definitions])
        decision = Decision(statement, encoding.signs)
        decision.try_algebra()
        if term_count(statement) <= _LARGEST_FOR_NLSAT:
            decision.advance(*ROUNDS[0])
            decisions.append(decision)
        if decision.is_empty:
            return decision.method
    if decisions and decisions[-1].witness is not None:
        return None
    for decision in (each for each in decisions if effort > 1 and each.witness is None):
        decision.advance(*ROUNDS[1])
        if decision.is_empty:
            return decision.method
    return None


def simple_solution(conditions: Sequence[sp.Basic], signs: SymbolSigns) -> dict[sp.Symbol, sp.Expr] | None:
    """Return values at which the conditions hold, checked exactly, and then made simpler one by one."""
    allowed = dict(signs)
    encoding = Encoding(allowed, conditions)
    statement = all_of(map(encoding.holds, conditions))
    guesses = list(promising_values(encoding, statement, list(allowed), 4))
    if (witness := brief_witness(all_of([statement, encoding.definitions]), encoding.signs)) is not None:
        guesses.append({each: witness[encoding.ring.index[each]] for each in allowed})

    def is_solution(values: dict[sp.Symbol, sp.Expr]) -> bool:
        with suppress(AmbiguousSign):
            return all(truth_at(each, values) for each in conditions)
        return False

    found = next(filter(is_solution, guesses), None)
    for symbol in allowed if found is not None else ():
        assert found is not None
        options = (found | {symbol: each} for each in simpler_than(found[symbol], allowed[symbol]))
        found = next(filter(is_solution, options), found)
    return found


def shortest_condition(premises: Sequence[sp.Basic], condition: sp.Basic, signs: SymbolSigns) -> sp.Basic:
    """Return a condition that is equivalent under the premises, as a paper would write it."""
    encoding = Encoding(dict(signs), [condition, *premises])
    region = Region(encoding.signs, facts=all_of([encoding.definitions, *map(encoding.holds, premises)])).thrifty()
    statement = tidied(encoding.holds(condition), encoding.signs)
    for _ in range(2):
        statement = _in_context(statement, region)
    writer = Writer(encoding.ring, [encoding.meaning(index) for index in range(len(encoding.ring.generators))])
    return _written(statement, writer.relation)


def _in_context(statement: Statement, region: Region) -> Statement:
    """A part of a conjunction matters only where the others hold, and a part of a disjunction where they fail."""
    if statement in (TRUE, FALSE):
        return statement
    if region.proves(statement):
        return TRUE
    clauses = [each for each in conjuncts(statement) if isinstance(each, Atom)]
    if len(clauses) == len(conjuncts(statement)):
        kept = shortened(clauses, region)
        return FALSE if kept is None else all_of(kept)
    assert not isinstance(statement, Atom)
    is_all, parts = isinstance(statement, AllOf), sorted(statement.parts, key=term_count, reverse=True)
    for index in range(len(parts)):
        others = [each if is_all else negated(each) for each in (*parts[:index], *parts[index + 1 :])]
        parts[index] = _in_context(parts[index], region.narrowed(*others))
    if is_all:
        return all_of(parts)
    merged: list[Statement] = []
    for part in parts:  # a < b or a = b is a <= b
        twin = next(
            (e for e in merged if isinstance(e, Atom) and isinstance(part, Atom) and e.factors == part.factors), None
        )
        if isinstance(twin, Atom) and isinstance(part, Atom):
            merged.remove(twin)
            part = Atom(part.factors, part.signs | twin.signs)
        merged.append(part)
    return tidied(any_of(merged), region.signs)


class Equations:
    """Expressions that vanish. `vanishes` may tell which factor of a product is the one that does."""

    def __init__(
        self,
        equations: Sequence[sp.Expr],
        signs: Mapping[sp.Symbol, Signs],
        vanishes: Callable[[sp.Expr], bool] | None = None,
    ) -> None:
        self._equations, self._signs, self._vanishes = equations, signs, vanishes

    def _variety(self) -> tuple[Ring, Variety]:
        ring = Ring([], self._equations)
        signs = [self._sign_of(each) for each in ring.generators]
        zeros = [ring.fraction(each).numerator for each in self._equations]
        chosen = self._vanishes
        return ring, Variety(zeros, signs, vanishes=lambda each: bool(chosen and chosen(ring.expanded(each))))

    def _sign_of(self, generator: sp.Expr) -> Signs:
        if generator.is_Pow:
            factors = (each.as_base_exp()[0] for each in sp.Mul.make_args(generator.base))
            return POSITIVE if all(self._signs.get(each) == POSITIVE for each in factors) else ANY
        return POSITIVE if isinstance(generator, sp.exp) else self._signs.get(generator, ANY)

    def solved(
        self, sparing: Iterable[sp.Symbol], last: Container[sp.Symbol]
    ) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Expr]]:
        """Return formulas for some symbols in the others, and the equations that are left. No solution is lost.

        Those in `last` are solved for only if that settles more of the equations.
        """
        ring, variety = self._variety()
        kept = set(sparing).union(*(ring.generators[index].free_symbols for index in ring.kernels))
        allowed = {index for index, each in enumerate(ring.generators) if each.is_Symbol and each not in kept}
        preferred = {index for index in allowed if ring.generators[index] not in last}

        def cost(chart: Chart) -> tuple[int, int]:
            """What the free symbols must then satisfy should be as simple as can be."""
            return len(chart.unsolved), sum(
                map(len, distinct(f for a in atoms(variety.conditions_in(chart)) for f in a.factors))
            )

        chart = min(variety.charts_solving_for(preferred), key=cost)
        if chart.unsolved and preferred != allowed:
            chart = min(chart, *variety.charts_solving_for(allowed), key=cost)
        values = {ring.generators[index]: _quotient(each, ring) for index, each in chart.values.items()}
        return values, [ring.expanded(each) for each in chart.unsolved]

    def rules(self, symbols: Container[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
        """Yield each way in which one equation gives one of these symbols."""
        ring, variety = self._variety()
        yield from (
            {ring.generators[v]: _quotient(each, ring)} for v, each in variety.rules if ring.generators[v] in symbols
        )


def _quotient(fraction: Fraction, ring: Ring) -> sp.Expr:
    return ring.expanded(fraction.numerator) / ring.expanded(fraction.denominator)
