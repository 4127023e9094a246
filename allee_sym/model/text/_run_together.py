"""Find products that were typed with no "*", and so became one name.

Spelling cannot tell the product muS from the parameter muS, but its place in a rate can. In "- muS*S" the state is
there already. In "- muS" the loss would go on when S is gone.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache

import sympy as sp

from allee_sym.model.text._names import products
from allee_sym.model.values import symbols_in

# Letters that papers often give a state's name as a subscript, by where they then stand.
_INFLOWS = re.compile("s|i|u|Lambda|Λ|Pi|Π")
_RATES_OF_LOSS = re.compile("d|m|h|mu|μ|delta|δ|gamma|γ")
_SHARES = re.compile("p|q|f|u|e|eps|epsilon|ε|eta|η|rho|ρ|gamma|γ|sigma|σ|theta|θ|phi|φ")
_MOST_TERMS = 100  # a longer bracket was not typed, and would take long to judge


class _Evidence(IntEnum):
    SUBSCRIPT = -1  # the state stands beside the name, which must then be a parameter
    NONE = 0  # counts in a text that has other such slips
    SOME = 1  # counts unless the author uses states as subscripts
    STRONG = 2


@dataclass(frozen=True)
class _Place:
    """Where a name stands: as a factor of `term`, which is one of `terms`."""

    owner: str  # the state whose rate this is
    term: sp.Expr = sp.S.One
    terms: tuple[sp.Expr, ...] = ()
    power: sp.Expr = sp.S.One
    outer: frozenset[str] = frozenset()  # the factors outside the brackets round it
    is_loss: bool = False
    in_brackets: bool = False
    in_divisor: bool = False
    function: type | None = None


def run_together(
    rates: Mapping[sp.Symbol, sp.Expr], names: Collection[str], declared: Collection[str], time: str
) -> dict[str, tuple[str, ...]]:
    """Return the factors of each name that is probably a product. A `declared` name is meant as it stands."""
    states = {state.name for state in rates}
    known = {*names, *states, time}
    places: dict[str, list[_Place]] = {}

    @cache
    def is_divisible(name: str) -> bool:
        return name not in states and any(products(name, known, states))

    for state, rate in rates.items():
        if any(map(is_divisible, _names(rate))):
            for name, place in _places(rate, _Place(state.name)):
                places.setdefault(name, []).append(place)
    moving, parameters = {*states, time}, known - states - {time}
    judged: dict[str, tuple[_Evidence, tuple[str, ...]]] = {}
    for name in sorted(places.keys() - states):
        readings = [
            (_weighed(pieces, places[name], states, known, time), pieces)
            for pieces in products(name, known, states)
            if pieces[-1] in moving or _are_parameters(pieces, parameters)
        ]
        if weighed := [(evidence, pieces) for evidence, pieces in readings if evidence is not None]:
            is_meant = name in declared or any(evidence is _Evidence.SUBSCRIPT for evidence, _ in weighed)
            judged[name] = (_Evidence.SUBSCRIPT if is_meant else weighed[0][0]), weighed[0][1]
    subscripted = [pieces for evidence, pieces in judged.values() if evidence is _Evidence.SUBSCRIPT]
    stems, subscripts = {pieces[:-1] for pieces in subscripted}, {pieces[-1] for pieces in subscripted}
    suspects = {
        name: (evidence, pieces)
        for name, (evidence, pieces) in judged.items()
        if evidence is _Evidence.STRONG
        or (evidence is not _Evidence.SUBSCRIPT and pieces[:-1] not in stems and pieces[-1] not in subscripts)
    }
    has_slips = any(evidence > _Evidence.NONE for evidence, _ in suspects.values())
    return {name: pieces for name, (_, pieces) in suspects.items() if has_slips}


def _are_parameters(pieces: tuple[str, ...], parameters: Collection[str]) -> bool:
    """As ab is beside a and b. Km, kd and alphah are a letter with its subscript, whatever else the model has."""
    is_subscripted = pieces[0] == "k" or (pieces[0][0].isupper() and pieces[1].islower())
    return not is_subscripted and all(p in parameters and re.fullmatch(r"\w_?[0-9]*", p) for p in pieces)


def _places(total: sp.Expr, around: _Place) -> Iterator[tuple[str, _Place]]:
    terms = sp.Add.make_args(total)
    for term in terms:
        here = replace(around, term=term, terms=terms, is_loss=around.is_loss != _is_negative(term))
        inside = replace(here, outer=around.outer | _factors(term), in_brackets=True)
        for factor in sp.Mul.make_args(term):
            base, power = factor.args if factor.is_Pow else (factor, sp.S.One)
            if base.is_Symbol:
                yield base.name, replace(here, power=power)
            elif base.is_Add or base.is_Mul:
                yield from _places(base, replace(inside, in_divisor=around.in_divisor or _is_negative(power)))
            else:
                cases = isinstance(base, sp.Piecewise)
                for argument in [value for value, _ in base.args] if cases else base.args:
                    yield from _places(argument, replace(inside, function=base.func))


def _weighed(
    pieces: tuple[str, ...], places: list[_Place], states: set[str], known: set[str], time: str
) -> _Evidence | None:
    if pieces[-1] == time and time not in states:  # as in sin(wt), but not in the total Nt
        waves = (p for p in places if p.function in (sp.sin, sp.cos, sp.exp))
        return _Evidence.STRONG if any(not _names(*p.terms) & {*states, time} for p in waves) else None
    held = states.intersection(pieces)
    if not held:
        return _Evidence.SOME
    found = [_evidence(pieces, place, states, known) for place in places]
    if _Evidence.SUBSCRIPT in found:
        return _Evidence.SUBSCRIPT
    return max(found)


def _evidence(pieces: tuple[str, ...], place: _Place, states: set[str], known: set[str]) -> _Evidence:
    held, beside = states.intersection(pieces), _factors(place.term)
    if held & beside:
        return _Evidence.SUBSCRIPT
    if _is_negative(place.power):
        return _Evidence.NONE
    if place.in_brackets:
        if len(place.terms) > _MOST_TERMS:
            return _Evidence.NONE
        # Like Kx + x, or V - VCa.
        powers = (term.as_coeff_Mul()[1].as_base_exp() for term in place.terms)
        alike = held & {base.name for base, power in powers if base.is_Symbol and power == place.power}
        if alike:
            return _Evidence.SUBSCRIPT if pieces[-1] in alike and len(held) == 1 else _Evidence.NONE
    is_plain = not (place.in_divisor or place.function or place.outer & states)
    if is_plain and place.is_loss and place.owner in held:
        return _Evidence.STRONG
    above = _factors(sp.Mul(*(f for f in sp.Mul.make_args(place.term) if not _is_negative(f.as_base_exp()[1]))))
    if above & states:  # like the rate kP*M at which M makes P
        return _Evidence.SOME if known.issuperset(pieces) else _Evidence.NONE
    if len(held) > 1:
        return _Evidence.STRONG
    if (
        len(above) > 1 and not is_plain and not known.issuperset(pieces)
    ):  # like x*(1 - Dx*tau), by an author who writes each "*"
        return _Evidence.NONE
    stem = "".join(pieces[:-1])
    if stem[0].isupper() and stem not in known:  # like Dx or SG: coefficients are seldom capitals
        return _Evidence.NONE
    return (_as_a_flow if is_plain else _in_brackets)(stem, pieces[-1], place, states)


def _as_a_flow(stem: str, state: str, place: _Place, states: set[str]) -> _Evidence:
    """Judge a name in a whole term of a rate, which has no state as a factor."""
    brackets = [factor for factor in sp.Mul.make_args(place.term) if not factor.is_Atom]
    if place.owner != state:
        return _Evidence.NONE if _names(*brackets) & states - {state} else _Evidence.SOME
    if not brackets:
        return _Evidence.NONE if _INFLOWS.fullmatch(stem) else _Evidence.SOME
    for terms in (bracket.args for bracket in brackets if bracket.is_Add and state in _names(bracket)):
        if sp.S.One in terms and len(_names(*terms)) > 1:  # logistic growth
            return _Evidence.STRONG
        targets = _names(*(term for term in terms if not _is_negative(term))) - {state}
        if any(name in states or name.startswith(state) for name in targets):  # relaxation, like Dx*(y - x)
            return _Evidence.NONE
    powers = (power for bracket in brackets for power in bracket.atoms(sp.Pow) if power.base.is_Symbol)
    is_regulated = any(power.base.name in states - {state} for power in powers)  # like aM/(1 + P^n)
    return _Evidence.NONE if is_regulated else _Evidence.SOME


def _in_brackets(stem: str, state: str, place: _Place, states: set[str]) -> _Evidence:
    """Judge a name in a per-capita rate, a divisor or a function's argument."""
    others = [term for term in place.terms if term != place.term]
    is_mixed = len({_is_negative(term) for term in place.terms}) > 1
    if not others:  # exp(-ax), but not the survival exp(-dJ*tau)
        is_likely = len(_names(place.term)) == 1 or state in _names(place.term)
    elif len(others) == 1 and _is_bare(others[0], states) and (place.in_divisor or is_mixed):
        is_likely = False  # a half-saturation density or a threshold
    elif place.in_divisor:
        is_likely = True
    elif any(term.is_number for term in others):
        is_likely = len(others) > 1 or len(_names(place.term)) > 1 or not _SHARES.fullmatch(stem)
    elif state in place.outer:
        is_likely = is_mixed and place.is_loss and not _RATES_OF_LOSS.fullmatch(stem)
    else:
        is_likely = is_mixed or bool(_names(*others) & states)
    return _Evidence.SOME if is_likely else _Evidence.NONE


def _is_bare(term: sp.Expr, states: set[str]) -> bool:
    base = term.as_coeff_Mul()[1].as_base_exp()[0]
    return bool(base.is_Symbol) and base.name in states


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _factors(term: sp.Expr) -> frozenset[str]:
    bases = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(term))
    return frozenset(base.name for base in bases if base.is_Symbol)


def _names(*expressions: sp.Expr) -> set[str]:
    return {symbol.name for expression in expressions for symbol in symbols_in(expression)}
