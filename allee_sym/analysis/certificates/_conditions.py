"""Propose a condition on the parameters under which an unproved hypothesis might hold."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import product
from math import prod

import sympy as sp

from allee_sym._errors import UndecidedError
from allee_sym.algebra.expressions import Unknown, factored, lowest_terms, numerator_terms, without_square_root
from allee_sym.algebra.polynomials import POSITIVE, SIGNS_OF_OPERATOR, term_count
from allee_sym.algebra.prover import Equations
from allee_sym.analysis.equilibria import Equilibria, Equilibrium
from allee_sym.analysis.points import Family
from allee_sym.analysis.theorems import Facts, Known, Values, compare, is_affine, occurrence
from allee_sym.model.display import Star
from allee_sym.model.values import is_undefined, substituted

_MOST_COEFFICIENTS, _MOST_DOUBTFUL = 40, 3
_MOST_RULES = 2
_LARGEST_FACTOR, _LARGEST_WITH_A_ROOT = 45, 40  # terms


def proposals(
    known: Known, facts: Facts, claim: sp.Basic, found: Callable[[], Equilibria], target: Equilibrium | None
) -> Iterator[sp.Basic]:
    """Yield conditions in the parameters alone. The caller checks each."""
    parameters = set(known.model.parameters)
    if claim is not sp.false and claim.free_symbols <= parameters:
        yield claim
        return
    if any(isinstance(each, sp.Eq) and each.has(*known.states) for each in facts.in_force):
        yield from _at_equilibria(known, facts, claim, found(), target)
    moved = facts.moved(claim)
    forms = dict.fromkeys(
        [claim, moved] if claim.has(Star) and not claim.has(*set(known.states) - set(known.free)) else [moved]
    )
    for each in (each for form in forms for each in _for_all(form, facts, parameters | form.atoms(Star))):
        if each.free_symbols <= parameters:
            yield each
        elif target is not None and known.target:
            yield from _without_stars(each, known, facts, [target], is_certain=True)
        else:
            present = {star.state_name for star in facts.signs if isinstance(star, Star)}
            families = [e for e in found() if _fits(e, facts) and present <= {x.name for x in _present(e)}]
            yield from _without_stars(each, known, facts, families, is_certain=False)


def _present(family: Equilibrium) -> list[sp.Symbol]:
    return [x for x, here in zip(family.model.states, family._locus.present, strict=True) if here]


def _fits(family: Equilibrium, facts: Facts) -> bool:
    """Tell whether a family has the species that the facts ask for."""
    present, states = _present(family), family.model.states
    lacking = [x for x in states if x not in present]
    if any(facts.values.get(x) == 0 for x in present) or any(facts.signs[x] == POSITIVE for x in lacking):
        return False
    return sp.false not in facts.where(dict.fromkeys(lacking, sp.S.Zero)).in_force


def _at_equilibria(
    known: Known, facts: Facts, claim: sp.Basic, found: Equilibria, target: Equilibrium | None
) -> Iterator[sp.Basic]:
    """The claim is about every equilibrium of some kind, so each family must meet it or be absent."""
    parts = []
    for family in (each for each in found if _fits(each, facts) and not each.free):
        if target is not None and claim.has(Star) and family._index == target._index:
            parts.append(family.counts.sufficient.get(1, sp.false) if family._implicit_roots else sp.true)
        elif claim is sp.false or claim.has(Star):
            parts.append(sp.Not(occurrence(family)))
        else:
            there = _at_family(claim, family)
            parts.append(sp.Not(occurrence(family)) | (sp.false if there is None else there))
    if not (whole := sp.And(*parts)).has(Unknown):
        yield whole


def _at_family(condition: sp.Basic, family: Equilibrium) -> sp.Basic | None:
    """Return a condition on the states as one on the parameters, given that the family exists."""
    if isinstance(condition, sp.And | sp.Or):
        parts = [_at_family(each, family) for each in condition.args]
        return condition.func(*(sp.false if each is None else each for each in parts))
    there = substituted(condition, dict(family.point))
    if there.has(*family.model.states) or is_undefined(there):
        return None
    if isinstance(there, sp.Rel) and any(not each.exp.is_Integer for each in there.atoms(sp.Pow)):
        locus, quantity = family._locus, condition.lhs - condition.rhs
        if isinstance(locus, Family) and locus.radicals and locus.ring.covers(quantity):
            # The family's equation first lowers the degree, and factors of known sign drop out.
            with suppress(ZeroDivisionError, UndecidedError):
                value = locus.ring.fraction(quantity).at(dict(enumerate(locus.values)))
                clause = locus.clause(value, SIGNS_OF_OPERATOR[condition.rel_op])
                if term_count(clause) > _LARGEST_WITH_A_ROOT:
                    return None
                there = substituted(locus.condition([clause], locus.region.thrifty()), locus.closed)
        return there.replace(lambda each: isinstance(each, sp.Rel), without_square_root)
    return there


def _without_stars(
    condition: sp.Basic, known: Known, facts: Facts, families: Sequence[Equilibrium], is_certain: bool
) -> Iterator[sp.Basic]:
    in_states = substituted(condition, {Star.of(x): x for x in known.states})
    parts = [(family, _at_family(in_states, family)) for family in families]
    if all(there is not None for _, there in parts):
        yield sp.And(*(there if is_certain else sp.Not(occurrence(family)) | there for family, there in parts))
    if any(there is None or not there.free_symbols or family._locus.roots for family, there in parts):
        # An equilibrium lies within the bounds on all solutions.
        region = Facts(facts.signs, known.limit.conditions).positive(known.states)
        present = [x for x in known.states if in_states.has(x)]
        at_rest = Equations(known.model.rhs, region.signs)
        for rule in [*at_rest.rules(present)][:_MOST_RULES] if len(present) > 1 else ():
            yield from _for_all(substituted(in_states, rule), region, set(known.model.parameters))
        yield from _for_all(in_states, region, set(known.model.parameters))


def _for_all(claim: sp.Basic, facts: Facts, kept: set[sp.Symbol]) -> Iterator[sp.Basic]:
    """Yield conditions in the `kept` symbols that may make a claim true for all values of the others."""
    if claim.free_symbols <= kept:
        yield claim
    elif isinstance(claim, sp.Or):
        yield from (each for part in claim.args for each in _for_all(part, facts, kept))
    elif isinstance(claim, sp.And):
        options = [list(_for_all(part, facts, kept))[:3] for part in claim.args]
        yield from (sp.And(*each) for each in product(*options))
    elif isinstance(claim, sp.Rel) and claim.rel_op not in ("==", "!="):
        scale, powers = factored(claim.gts - claim.lts)
        if any(len(each.args) > _LARGEST_FACTOR or (each.has(sp.log) and each.has(Star)) for each, _ in powers):
            return
        sign = int(sp.sign(scale)) if scale.is_Rational else 0
        doubtful: list[sp.Expr] = []
        for each in (each for each, count in powers if count % 2):
            fixed = next((s for s in (1, -1) if facts.prove(compare(s * each, ">="))), None)
            sign, doubtful = (sign * fixed, doubtful) if fixed else (sign, [*doubtful, each])
        for signs in product((1, -1), repeat=len(doubtful)) if len(doubtful) <= _MOST_DOUBTFUL else ():
            for operator in (">=", ">") if prod(signs) == sign else ():
                options = [
                    list(_not_negative(s * p, operator, facts, kept)) for s, p in zip(signs, doubtful, strict=True)
                ]
                yield from (sp.And(*each) for each in product(*options))


def _not_negative(polynomial: sp.Expr, operator: str, facts: Facts, kept: set[sp.Symbol]) -> Iterator[sp.Basic]:
    """Map the region to the positive orthant, where the signs of coefficients tell a great deal."""
    variables = sorted(polynomial.free_symbols - kept, key=str)
    if not variables:
        yield compare(polynomial, operator)
        return
    for change in _changes(variables, facts, kept):
        scale, powers = factored(polynomial.xreplace(change))
        image = sp.Mul(scale, *(each**count for each, count in powers if count > 0 or not each.has(*variables)))
        parts = numerator_terms(image, variables)
        if parts is None:  # with exp or the like, try the ends of the ranges
            ends = ([sp.S.Zero, *([sp.limit(change[x], x, sp.oo)] if x in change else [])] for x in variables)
            values = (polynomial.xreplace(dict(zip(variables, each, strict=True))) for each in product(*ends))
            relations = (
                compare(each, operator) for each in values if not is_undefined(each) and each.free_symbols <= kept
            )
            yield sp.And(*(each for each in relations if each.free_symbols))
        if not parts or len(parts) > _MOST_COEFFICIENTS:
            continue
        below = sp.Mul(*(each**count for each, count in powers if count < 0 and not each.has(*variables)))
        below *= sp.sign(
            sp.Mul(
                *(
                    each.subs(dict.fromkeys(variables, 1)) ** k
                    for each, k in powers
                    if k < 0 and each.free_symbols <= set(variables)
                )
            )
        )
        main = max(range(len(variables)), key=lambda index: len({each[index] for each in parts}))
        groups: dict[tuple[int, ...], dict[int, sp.Expr]] = {}
        for exponents, coefficient in parts.items():
            groups.setdefault((*exponents[:main], *exponents[main + 1 :]), {})[exponents[main]] = coefficient * below
        yield sp.And(*(_on_the_half_line(each, operator) for each in groups.values()))


def _on_the_half_line(by_power: dict[int, sp.Expr], operator: str) -> sp.Basic:
    """Up to degree 3 this is exact: the inner coefficients are not negative, or there is no pair of real roots."""
    c = [by_power.get(k, sp.S.Zero) for k in range(min(by_power), max(by_power) + 1)]
    ends = compare(c[0], operator) & compare(c[-1], operator)
    inner = sp.And(*(compare(each, ">=") for each in c[1:-1]))
    if len(c) == 3:
        inner |= compare(4 * c[0] * c[2], operator, c[1] ** 2)
    elif len(c) == 4:
        lack = 4 * c[0] * c[2] ** 3 + 4 * c[1] ** 3 * c[3] + 27 * (c[0] * c[3]) ** 2
        inner |= compare(lack, operator, (c[1] * c[2]) ** 2 + 18 * sp.Mul(*c)) & compare(c[0], ">") & compare(c[3], ">")
    return ends & inner


def _changes(variables: Sequence[sp.Symbol], facts: Facts, kept: set[sp.Symbol]) -> Iterator[Values]:
    """Yield substitutions that use none of the linear bounds, those on single variables, or one on a sum."""
    yield {}
    singles: dict[sp.Symbol, sp.Expr] = {}
    sums = []
    for each in facts.in_force:
        if not isinstance(each, sp.Rel) or each.rel_op in ("==", "!=") or not each.has(*variables):
            continue
        room, held = each.gts - each.lts, sorted(each.free_symbols - kept, key=str)
        if not is_affine(room, held):
            continue
        level, slopes = room.xreplace(dict.fromkeys(held, sp.S.Zero)), {x: lowest_terms(room.diff(x)) for x in held}
        if all(facts.prove(compare(slope, "<")) for slope in slopes.values()):
            own = [x for x in held if x in variables]
            simplex = {x: -level / slopes[x] * x / (1 + sum(own)) for x in own}
            singles |= simplex if len(held) == 1 else {}
            sums += [simplex] if len(held) > 1 else []
        elif len(held) == 1 and held[0] not in singles and facts.prove(compare(slopes[held[0]], ">")):
            singles[held[0]] = held[0] - level / slopes[held[0]]
    yield from filter(None, [singles, *sums[:2], *(each | singles for each in sums[:2] if singles)])
