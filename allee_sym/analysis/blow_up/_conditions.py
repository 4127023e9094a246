"""Run a blow-up with symbolic parameters, splitting into cases at each sign that it needs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import sympy as sp

from allee_sym.algebra.expressions import plain_signs
from allee_sym.algebra.polynomials import ANY, OPERATOR_OF_SIGNS, ZERO, Signs
from allee_sym.algebra.runtime import checkpoint
from allee_sym.analysis.blow_up._signs import OutOfReach, Remainder, Sign, factored, sign_of_number
from allee_sym.analysis.points import Undecided
from allee_sym.model.definition import Model
from allee_sym.model.values import is_undefined

Answer = TypeVar("Answer")
Facts = dict[sp.Expr, Signs]
Question = Callable[[Sequence[sp.Expr], Sequence[sp.Expr], Sign], Answer]  # of the rates, the point, and signs


class _Split(Exception):
    def __init__(self, factor: sp.Expr) -> None:
        self.factor = factor


@dataclass(frozen=True)
class Conditions(Generic[Answer]):
    """Cases that cover the parameters at which `given` holds. Each has an answer, or the reason why it has none."""

    model: Model
    given: sp.Basic
    cases: list[tuple[Facts, Answer | str]]

    def where(self, truth: Callable[[Answer], bool | None], doubt: Callable[[Answer], str] = str) -> sp.Basic:
        """Return the condition for `truth`. Cases that are not settled stand in it with an undecided condition."""
        values = [None if isinstance(answer, str) else truth(answer) for _, answer in self.cases]
        holds = self._union([value is True for value in values], [value is not True for value in values])
        if None not in values:
            return holds
        first = self.cases[values.index(None)][1]
        unsettled = self._union([value is None for value in values], [value is False for value in values])
        return sp.Or(holds, sp.And(unsettled, Undecided(first if isinstance(first, str) else doubt(first))))

    def _union(self, inside: list[bool], outside: list[bool]) -> sp.Basic:
        """Widen each case inside for as long as it is proved to miss those outside, and drop those then covered."""
        others = [facts for (facts, _), chosen in zip(self.cases, outside, strict=True) if chosen]
        wanted = [facts for (facts, _), chosen in zip(self.cases, inside, strict=True) if chosen]
        kept: list[Facts] = []
        for facts in sorted(wanted, key=lambda each: (ZERO in each.values(), len(each))):
            if self._is_covered(facts, kept):
                continue
            wide = dict(facts)
            for factor in sorted(facts, key=lambda each: (-sp.count_ops(each), sp.default_sort_key(each))):
                for signs in [ANY, *(facts[factor] | {s} for s in ((1, -1) if facts[factor] == ZERO else (0,)))]:
                    if self._misses(wide | {factor: signs}, others):
                        wide[factor] = signs
                        break
            kept.append(wide)
        for each in kept[::-1]:
            if self._is_covered(each, rest := [other for other in kept if other is not each]):
                kept = rest
        return sp.Or(*map(_condition, kept))

    def _misses(self, facts: Facts, others: list[Facts]) -> bool:
        near = [each for each in others if all(signs & facts.get(factor, ANY) for factor, signs in each.items())]
        return all(_rules_out(self.model, self.given, _condition(facts), _condition(each)) for each in near)

    def _is_covered(self, facts: Facts, others: list[Facts]) -> bool:
        outside = (sp.Or(*(_relation(f, ANY - signs) for f, signs in each.items() if signs != ANY)) for each in others)
        return bool(others) and _rules_out(self.model, self.given, _condition(facts), *outside)


def in_parameters(model: Model, point: Sequence[sp.Expr], given: sp.Basic, ask: Question[Answer]) -> Conditions[Answer]:
    """Answer a question about a point in every case of the parameters."""
    return Conditions(model, given, list(_cases(model, sp.Tuple(*point), given, ask, {}, {}, {})))


def _cases(
    model: Model,
    point: sp.Tuple,
    given: sp.Basic,
    ask: Question[Answer],
    facts: Facts,
    put: Mapping[sp.Expr, sp.Expr],
    inherited: Facts,
) -> Iterator[tuple[Facts, Answer | str]]:
    known = dict(inherited)  # a sign that is settled stays so in a narrower case

    def possible(factor: sp.Expr) -> Signs:
        if factor not in facts and factor not in known:
            signs = plain_signs(factor, model._domain.stand_ins(factor.free_symbols))
            if len(signs) > 1:
                tried = ((s, _condition(facts | {factor: frozenset({s})})) for s in signs)
                signs = frozenset(s for s, case in tried if not _rules_out(model, given, case))
            known[factor] = signs
        return facts.get(factor) or known[factor]

    def sign(quantity: sp.Expr) -> int:
        quantity = factored(quantity)
        if quantity.is_number or quantity.has(Remainder):
            return sign_of_number(quantity)
        result = 1
        for part in sp.Mul.make_args(quantity):
            base, power = part.args if part.is_Pow and part.exp.is_Integer else (part, 1)
            signs = frozenset({sign_of_number(base)}) if base.is_number else possible(base)
            if facts.get(base) == ZERO:
                raise OutOfReach("a borderline case could not be solved for a parameter")
            if len(signs) != 1 or 0 in signs:
                raise _Split(base)
            result *= min(signs) ** (power % 2)
        return int(result)

    try:
        rates, place = sp.Tuple(*model.rhs).xreplace(put), point.xreplace(put)
        if any(map(is_undefined, [*rates, *place])):
            raise OutOfReach("the rates are undefined for some values of the parameters")
        yield facts, ask(rates, place, sign)
        return
    except OutOfReach as error:
        yield facts, str(error)
        return
    except _Split as split:
        factor = split.factor
    settled = {each: signs for each, signs in known.items() if len(signs) == 1}
    for each in sorted(possible(factor), key=abs, reverse=True):
        narrowed = facts | {factor: frozenset({each})}
        if not each and (solved := _solved(factor, possible)):
            # The blow-up starts again, since the Newton polygon may change.
            now = {symbol: value.xreplace(solved) for symbol, value in put.items()} | solved
            yield from _cases(model, point, given, ask, narrowed, now, settled)
        else:
            yield from _cases(model, point, given, ask, narrowed, put, settled)


def _solved(factor: sp.Expr, possible: Callable[[sp.Expr], Signs]) -> dict[sp.Expr, sp.Expr]:
    for symbol in sorted(factor.free_symbols, key=lambda each: (sp.count_ops(factor.diff(each)), each.name)):
        slope = sp.expand(factor.diff(symbol))
        if not slope.has(symbol) and slope != 0 and 0 not in possible(slope):
            return {symbol: sp.cancel(symbol - factor / slope)}
    return {}


def _relation(factor: sp.Expr, signs: Signs) -> sp.Basic:
    """Write it with no minus signs, as in a > b + 1."""
    right = -sp.Add(*(each for each in sp.Add.make_args(factor) if each.could_extract_minus_sign()))
    relation = sp.Rel(factor + right, right, OPERATOR_OF_SIGNS[signs], evaluate=False)
    return relation.reversed if relation.lhs.is_number else relation


def _condition(facts: Facts) -> sp.Basic:
    return sp.And(*(_relation(factor, signs) for factor, signs in facts.items() if signs != ANY))


def _rules_out(model: Model, *conditions: sp.Basic) -> bool:
    checkpoint()
    whole = sp.And(*conditions)
    return whole is sp.false or (whole is not sp.true and model._domain.rules_out(whole))
