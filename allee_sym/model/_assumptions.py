"""What is assumed of parameters, and checks of values against it."""

from collections.abc import Iterable, Iterator, Mapping

import sympy as sp
from sympy.core.relational import Relational

from allee_sym._errors import ModelError
from allee_sym.model._exact import as_typed, is_undefined, without_floats
from allee_sym.model._printers import plain_text


def sign_assumption(parameter: sp.Symbol) -> Relational | None:
    """Return the sign that a parameter is taken to have, or None if it is any real number."""
    for declared, relation in (
        (parameter.is_positive, sp.Gt),
        (parameter.is_negative, sp.Lt),
        (parameter.is_nonnegative, sp.Ge),
        (parameter.is_nonpositive, sp.Le),
        (parameter.is_nonzero, sp.Ne),
    ):
        if declared:
            return relation(parameter, 0, evaluate=False)
    return None if parameter.is_real else sp.Gt(parameter, 0, evaluate=False)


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


def refuse_hidden_sign(assumption: Relational) -> None:
    """A bound below zero shows that a parameter is meant to go negative, which its default sign would prevent."""
    bound = assumption.canonical
    if bound.lhs.is_Symbol and not bound.lhs.is_real and ">" in bound.rel_op and bound.rhs.is_negative:
        raise ModelError(
            f"The assumption {assumption} lets {bound.lhs} be negative, but parameters are positive by default. "
            f'Add the line "real {bound.lhs}", or declare the symbol with real=True.',
            about=f"The assumption {assumption}",
        )


def check_sign(parameter: sp.Symbol, value: sp.Expr) -> Relational | None:
    """Refuse a value of the wrong sign; return what an expression must satisfy to have the right one.

    Zero passes for a positive or negative parameter, since that is how a term is switched off.
    """
    assumed = sign_assumption(parameter)
    if assumed is None or (value == 0 and not isinstance(assumed, sp.Ne)):
        return None
    needed = assumed.func(value, 0, evaluate=False)
    verdict = truth_by_signs(needed)
    if verdict is not False:
        return None if verdict else needed
    if parameter.is_real:
        raise ModelError(f"{parameter} = {_shown(value)}, but its symbol says {assumed}.", about=parameter.name)
    raise ModelError(
        f"{parameter} = {_shown(value)}, but parameters are positive by default. Add the line "
        f'"real {parameter}" to allow it, or declare the symbol with real=True.',
        about=parameter.name,
    )


def remaining(assumptions: Iterable[Relational], values: Mapping[sp.Symbol, sp.Expr]) -> list[Relational]:
    """Return the assumptions with `values` put in, less those that now hold; refuse values that break one."""
    left = []
    for assumption in assumptions:
        involved = [symbol for symbol in values if symbol in assumption.free_symbols]
        sides = [side.xreplace(values) for side in assumption.args]
        relation = assumption.func(*sides, evaluate=False)
        verdict = False if any(map(is_undefined, sides)) else truth_by_signs(relation)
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


def with_signs(symbols: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Dummy]:
    """Return stand-ins for parameters that tell sympy the signs which are assumed here."""
    return {
        symbol: sp.Dummy(symbol.name, **(symbol.assumptions0 if symbol.is_real else {"positive": True}))
        for symbol in symbols
    }


def truth_by_signs(relation: Relational) -> bool | None:
    """Decide an inequality from its parameters' signs alone, if that is enough."""
    difference = (relation.lhs - relation.rhs).xreplace(with_signs(relation.free_symbols))
    try:
        verdict = relation.func(difference, 0)
    except TypeError:  # not real, as in sqrt(-1) > 0
        return False
    return True if verdict is sp.true else False if verdict is sp.false else None


def _shown(value: sp.Expr) -> str:
    return plain_text(as_typed(value))
