"""Shorten a conjunction to what a person would write, without changing where it holds."""

from collections.abc import Iterator, Sequence

from allee_sym.algebra.polynomials import (
    ANY,
    FALSE,
    NONZERO,
    ZERO,
    Atom,
    Level,
    Polynomial,
    Signs,
    all_of,
    coefficients,
    degree,
    distinct,
    evident_signs,
    factors,
    reading_order,
    size,
    term_count,
    tidied,
    variables_of,
)
from allee_sym.algebra.prover._region import Region

_LARGEST_SPLIT = 60  # terms


def shortened(clauses: Sequence[Atom], region: Region, radicals: Sequence[Level] = ()) -> list[Atom] | None:
    """Return fewer, simpler clauses that are equivalent within the region, or None if they hold nowhere in it.

    Each of `radicals` defines a square root. Clauses without it are preferred.
    """
    kept = without_evident(clauses, region.signs)
    if kept is None or (kept and region.rules_out(all_of(kept))):
        return None
    within = region.narrowed(*kept)
    for candidate in distinct(each for clause in kept for each in _candidates(clause, radicals)):
        if sign := _proved_sign(candidate, within):
            kept = [*(clause.divided(candidate, sign) for clause in kept), Atom((candidate,), frozenset({sign}))]
    kept = without_evident(kept, region.signs)
    if kept is None:
        return None
    roots = {level.variable for level in radicals}
    for clause in sorted(kept, key=lambda atom: _complexity(atom, roots), reverse=True):
        others = [each for each in kept if each is not clause]
        in_use = region.dependencies(variables_of(all_of(others)))
        # "x* > 0" tells a reader which roots are meant, even where longer clauses imply it.
        grounds = [] if _is_sign_of_a_root(clause, region) else others
        if not _keeps_a_root_real(clause, in_use, radicals) and region.narrowed(*grounds).proves(clause):
            kept = others
    return kept


def without_evident(clauses: Sequence[Atom], signs: Sequence[Signs]) -> list[Atom] | None:
    """Drop what is evident, take squares out of strict clauses, and merge clauses about the same product."""
    merged: list[Atom] = []
    for whole in clauses:
        clause = tidied(whole, signs)
        if clause == FALSE:
            return None
        for part in _separated(clause) if isinstance(clause, Atom) else ():
            possible = evident_signs(part.factors[0], signs) if len(part.factors) == 1 else ANY
            same = next((each for each in merged if each.factors == part.factors), Atom(part.factors, possible))
            merged = [*(each for each in merged if each is not same), Atom(part.factors, same.signs & part.signs)]
    return merged if all(clause.signs for clause in merged) else None


def _separated(clause: Atom) -> Iterator[Atom]:
    if 0 not in clause.signs:
        for each in distinct(clause.factors):
            if clause.signs == NONZERO or clause.factors.count(each) == 2:
                yield Atom((each,), NONZERO)
                clause = clause.divided(each, 1)
    if len(clause.factors) == 2 and clause.factors[0] == clause.factors[1] and 1 not in clause.signs:
        yield Atom(clause.factors[:1], clause.signs & ZERO)
    elif clause.factors:
        yield Atom(tuple(sorted(clause.factors, key=reading_order)), clause.signs)
    elif 1 not in clause.signs:
        yield Atom((), frozenset())


def _candidates(clause: Atom, radicals: Sequence[Level]) -> Iterator[Polynomial]:
    """Yield polynomials whose signs, if fixed, might replace the clause."""
    for each in clause.factors:
        if len(clause.factors) > 1 or 0 in clause.signs:
            yield each
        for level in radicals:
            if level.degree == 2 and degree(each, level.variable) == 1 and len(each) <= _LARGEST_SPLIT:
                # The sign of u + v*sqrt(D) depends only on those of u, v and u^2 - v^2*D.
                u, v = coefficients(each, level.variable)
                radicand = -coefficients(level.polynomial, level.variable)[0]
                for part in (u, v, u * u - v * v * radicand):
                    yield from (piece for piece in factors(part) if len(piece) <= 2 * len(each))


def _proved_sign(polynomial: Polynomial, region: Region) -> int | None:
    return next((sign for sign in (1, -1) if region.proves(Atom((polynomial,), frozenset({sign})))), None)


def _complexity(clause: Atom, roots: set[int]) -> tuple[int, ...]:
    sizes = [size(each) for each in clause.factors]
    return bool(variables_of(clause) & roots), *(sum(column) for column in zip(*sizes, strict=True)), 0 in clause.signs


def _is_sign_of_a_root(clause: Atom, region: Region) -> bool:
    roots = {level.variable for level in region.levels if level.degree > 2}
    return term_count(clause) == 1 and variables_of(clause) <= roots


def _keeps_a_root_real(clause: Atom, in_use: frozenset[int], radicals: Sequence[Level]) -> bool:
    """A square root's existence implies that its radicand is not negative, but a reader needs to be told."""
    radicands = (coefficients(level.polynomial, level.variable)[0] for level in radicals if level.variable in in_use)
    return any(each in clause.factors for radicand in radicands for each in factors(radicand))
