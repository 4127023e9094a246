"""What is assumed of parameters, and checks of values against it."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

import sympy as sp
from sympy.core.relational import Relational

from allee_sym._errors import ModelError
from allee_sym.algebra.expressions import plain_signs, sign_relation, stand_in
from allee_sym.algebra.polynomials import ANY, NONNEGATIVE, NONPOSITIVE, POSITIVE, SIGNS_OF_OPERATOR, ZERO, Signs
from allee_sym.model.display import plain_text
from allee_sym.model.values import as_typed, is_undefined, within_limits, without_floats

_WHOLE_NUMBER_FACTS = {"integer": "a whole number", "even": "even", "odd": "odd"}


def inequalities(assumption: object) -> Iterator[Relational]:
    """Yield the inequalities of one assumption, exact and in a fixed order."""
    if isinstance(assumption, sp.And):
        for part in sorted(assumption.args, key=sp.default_sort_key):
            yield from inequalities(part)
    elif assumption is False or assumption is sp.false:
        raise ModelError("An assumption is already false, by the signs that its symbols were declared with.")
    elif isinstance(assumption, sp.Eq):
        raise ModelError(f"The assumption {assumption} is an equation. Substitute it with model.at(...) instead.")
    elif isinstance(assumption, Relational):
        yield assumption.func(without_floats(assumption.lhs), without_floats(assumption.rhs), evaluate=False)
    elif assumption is not True and assumption is not sp.true:
        raise ModelError(f"The assumption {assumption!r} is not an inequality. Write one such as A < K.")


def declared_signs(symbol: sp.Symbol) -> Signs:
    """A symbol that says nothing of itself is positive."""
    return plain_signs(symbol, {}) if symbol.is_real else POSITIVE


def plainly_admitted(relation: Relational) -> Iterator[tuple[sp.Symbol, Signs]]:
    """Yield each symbol that a bound plainly lets be zero or negative, as h >= 0, -K < A and abs(A) < 1 do."""
    for side, other in (relation.args, relation.args[::-1]):
        if isinstance(side, sp.Abs) and side.args[0].is_Symbol and other != 0:
            yield side.args[0], ANY
    if relation.rel_op == "!=":
        return
    if relation.rel_op != "==" and isinstance(size := relation.lts, sp.Abs) and not size.args[0].is_Symbol:
        within = sp.Le if "=" in relation.rel_op else sp.Lt
        for inside in (size.args[0], -size.args[0]):
            yield from plainly_admitted(within(-relation.gts, inside, evaluate=False))
    is_equation = relation.rel_op == "=="
    for above, below in [relation.args, relation.args[::-1]] if is_equation else [(relation.gts, relation.lts)]:
        if len(relation.free_symbols) == 1:
            constant, above = (above - below).as_independent(*relation.free_symbols, as_Add=True)
            below = -constant
        scale, symbol = above.as_coeff_Mul()
        if symbol.is_Symbol and scale > 0 and not below.has(symbol):
            bound = plain_signs(below, {each: stand_in(each, declared_signs(each)) for each in below.free_symbols})
            if bound <= NONPOSITIVE and (bound != ZERO or "=" in relation.rel_op):
                yield symbol, NONNEGATIVE if bound == ZERO else ANY


class ParameterSigns:
    """A parameter is positive, unless its symbol says otherwise or a bound plainly admits more."""

    def __init__(self, assumptions: Iterable[Relational] = ()) -> None:
        self._assumptions = tuple(assumptions)
        self._stand_ins: dict[sp.Symbol, sp.Dummy] = {}
        self.widened: dict[sp.Symbol, Signs] = {}
        positive = {each.gts for each in self._assumptions if each.rel_op in "<>" and each.lts == 0}
        for symbol, signs in chain.from_iterable(map(plainly_admitted, self._assumptions)):
            if not symbol.is_real and symbol not in positive:
                self.widened[symbol] = self.widened.get(symbol, ANY) & signs

    def __call__(self, parameter: sp.Symbol) -> Signs:
        return self.widened.get(parameter) or declared_signs(parameter)

    def relation(self, parameter: sp.Symbol) -> Relational | None:
        """Return the sign that a parameter is taken to have, or None if it is any real number."""
        return None if self(parameter) == ANY else sign_relation(parameter, self(parameter))

    def stand_ins(self, symbols: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Dummy]:
        """Return symbols that tell sympy the signs which are assumed here."""
        known = self._stand_ins
        return {each: known.get(each) or known.setdefault(each, stand_in(each, self(each))) for each in symbols}

    def truth(self, relation: Relational) -> bool | None:
        """Decide an inequality from its parameters' signs alone, if that is enough."""
        difference = (relation.lhs - relation.rhs).xreplace(self.stand_ins(relation.free_symbols))
        try:
            verdict = relation.func(difference, 0)
        except TypeError:  # not real, as in sqrt(-1) > 0
            return False
        return True if verdict is sp.true else False if verdict is sp.false else None

    def doubts(self) -> Iterator[str]:
        """An assumption that the signs already imply suggests that its author meant to allow more."""
        for each in self._assumptions:
            is_a_sign = 0 in each.args and (each.lhs + each.rhs).is_Symbol
            symbols = sorted(each.free_symbols, key=str)
            if is_a_sign and SIGNS_OF_OPERATOR[each.canonical.rel_op] <= self(symbols[0]):
                continue
            if symbols and all(self(symbol) == POSITIVE for symbol in symbols) and self.truth(each):
                names = " and ".join(map(str, symbols))
                yield (
                    f"The assumption {plain_text(each)} always holds, because {names} {'are' if symbols[1:] else 'is'} "
                    f'taken as positive. To allow other values, write a bound such as "{symbols[0]} > -1" on the '
                    "parameter alone, or declare it real."
                )

    def check(self, parameter: sp.Symbol, value: sp.Expr) -> Relational | None:
        """Refuse a value of the wrong sign or kind; return what an expression must satisfy to have the right sign.

        Zero passes for a positive or negative parameter, since that is how a term is switched off.
        """
        if value.is_Rational and value.p > 0 and parameter.assumptions0 == {"commutative": True}:
            return None  # the usual case, in which the parameter is positive, or bounded by an assumption
        for fact, words in _WHOLE_NUMBER_FACTS.items():
            if parameter.assumptions0.get(fact) and value.is_number and not getattr(value, f"is_{fact}"):
                raise ModelError(
                    f"{parameter} = {_shown(value)}, but its symbol says that it is {words}.", about=parameter.name
                )
        assumed = None if parameter in self.widened else self.relation(parameter)  # its bound is among the assumptions
        if assumed is None or (value == 0 and not isinstance(assumed, sp.Ne)):
            return None
        needed = assumed.func(value, 0, evaluate=False)
        verdict = self.truth(needed)
        if verdict is not False:
            return None if verdict else needed
        if parameter.is_real:
            raise ModelError(f"{parameter} = {_shown(value)}, but its symbol says {assumed}.", about=parameter.name)
        raise ModelError(
            f"{parameter} = {_shown(value)}, but parameters are positive by default. Add the line "
            f'"real {parameter}" to allow it, or declare the symbol with real=True.',
            about=parameter.name,
        )

    def remaining(self, assumptions: Iterable[Relational], values: Mapping[sp.Symbol, sp.Expr]) -> list[Relational]:
        """Return the assumptions with `values` put in, less those that now hold; refuse values that break one."""
        left = []
        for assumption in assumptions:
            involved = [symbol for symbol in values if symbol in assumption.free_symbols]
            sides = [within_limits(side, values) for side in assumption.args] if involved else assumption.args
            relation = assumption.func(*sides, evaluate=False)
            verdict = False if any(map(is_undefined, sides)) else self.truth(relation)
            if verdict is False and involved:
                given = ", ".join(f"{symbol} = {_shown(values[symbol])}" for symbol in involved)
                raise ModelError(
                    f"{given} breaks the assumption {assumption}. Change the value or the assumption.",
                    about=involved[0].name,
                )
            if verdict is False:
                raise ModelError(
                    f"The assumption {assumption} can never hold. Parameters are positive unless declared real.",
                    about=f"The assumption {assumption}",
                )
            if relation.free_symbols and not (verdict and involved):
                left.append(relation)
        return left

    def kept_by(self, assumptions: list[Relational], parameters: Iterable[sp.Symbol]) -> list[Relational]:
        """Return assumptions that a substitution has left, worded so that these parameters keep their signs."""
        parameters = list(parameters)
        worded = list(assumptions)
        now = ParameterSigns(worded)
        worded += [sign_relation(each, self(each)) for each in parameters if now(each) > self(each)]
        for lost in (each for each in parameters if self(each) == ANY != now(each)):
            # With K = a - b, the bound -K < A is no longer plainly negative. This weaker one is.
            bounds = (each.lts for each in worded if each.rel_op != "!=" and each.gts == lost and each.lts.free_symbols)
            worded += [sp.Gt(lost, -1 - bound**2, evaluate=False) for bound in bounds][:1]
        return worded


def _shown(value: sp.Expr) -> str:
    if value.is_Rational and 10**9 < value.q and 10**17 % value.q == 0 and abs(value) < 10**6:
        return repr(float(value))  # it came from a float with all its digits
    return plain_text(as_typed(value))
