"""Read what a user gives as a claim or a hypothesis."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanFunction

from allee_sym._errors import ModelError, UnknownNameError, suggestion
from allee_sym.algebra.polynomials import ANY, Signs
from allee_sym.analysis.equilibria import Count, Distinct, is_marked
from allee_sym.model.definition import Model
from allee_sym.model.domains import plainly_admitted
from allee_sym.model.values import is_undefined, substituted


def further_symbols(model: Model, over: Any) -> list[sp.Symbol]:
    listed = list(over) if isinstance(over, Iterable) and not isinstance(over, str) else [] if over is None else [over]
    if not all(isinstance(each, str | sp.Symbol) for each in listed):
        raise ModelError(f"over takes a list of symbols or names, not {over!r}.")
    return [sp.Symbol(each) if isinstance(each, str) else each for each in listed if each not in model]


def as_statement(model: Model, condition: Any, subject: str, further: Sequence[sp.Symbol]) -> sp.Basic:
    """Return one Boolean in the model's symbols and the further ones. `subject` names it in errors."""
    if isinstance(condition, list | tuple):
        return sp.And(*(as_statement(model, each, subject, further) for each in condition))
    if isinstance(condition, bool):
        raise ModelError(
            f"{subject} is Python's {condition}. == and != compare how two expressions are written, so use "
            "sympy.Eq(a, b) or sympy.Ne(a, b), and & and | for `and` and `or`."
        )
    result = model._condition(condition, subject)
    if any(map(_compares_matrices, result.atoms(sp.Rel))):
        result = result.replace(_compares_matrices, _entrywise)
    meanings = {p.name: value for p, value in model.fixed.items() if p not in model} | {s.name: s for s in further}
    result = substituted(result, {s: meanings[s.name] for s in result.free_symbols if s.name in meanings})
    _require_plain_mathematics(result, subject)
    known = [*model.states, *model.parameters, *further, *filter(None, [model.time])]
    for symbol in sorted(result.free_symbols - set(known), key=str):
        hint = suggestion(symbol.name, map(str, known), "names")
        raise UnknownNameError(
            f'{subject} mentions "{symbol}", which is not in the model. {hint} List any other in over=[...].'
        )
    for other in (count.model for count in result.atoms(Count, Distinct)):
        if other.rhs != model.rhs or not set(other.assumptions) <= set(model.assumptions):
            raise ModelError(
                f"{subject} holds the count of an equilibrium of another model, or under other assumptions."
            )
    return result


def widened_by(given: sp.Basic, claim: sp.Basic) -> dict[sp.Symbol, Signs]:
    """Return the signs of each symbol that is positive by default, but that a hypothesis plainly lets be otherwise."""

    def bounds(condition: sp.Basic) -> list[sp.Basic]:
        if isinstance(condition, sp.And | sp.Or):
            return [each for part in condition.args for each in bounds(part)]
        return [condition] if isinstance(condition, sp.Rel) and not is_marked(condition) else []

    premises = [given, *(part.args[0] for part in sp.And.make_args(claim) if isinstance(part, sp.Implies))]
    found: dict[sp.Symbol, Signs] = {}
    for symbol, signs in (each for part in premises for bound in bounds(part) for each in _admitted(bound)):
        if not symbol.is_real:
            found[symbol] = found.get(symbol, signs) | signs
    return dict(sorted(found.items(), key=lambda pair: pair[0].name))


def _admitted(bound: sp.Rel) -> Iterator[tuple[sp.Symbol, Signs]]:
    yield from plainly_admitted(bound)
    if bound.rel_op not in ("==", "!=") and bound.lts.is_Symbol and bound.gts.is_number and bound.gts.is_nonpositive:
        yield bound.lts, ANY


def _require_plain_mathematics(condition: sp.Basic, subject: str) -> None:
    if isinstance(condition, BooleanFunction):
        for part in condition.args:
            _require_plain_mathematics(part, subject)
    elif not (isinstance(condition, sp.Rel) or (condition.is_Atom and not condition.is_Symbol)):
        raise ModelError(f"{subject} holds {condition}. Write it with <, <=, sympy.Eq and sympy.Ne.")
    elif is_undefined(condition) or condition.has(AppliedUndef, sp.Derivative, sp.Integral, sp.Sum, sp.Limit):
        raise ModelError(f"{subject} holds {condition}, which is infinite or not worked out. Try .doit() on it.")


def _compares_matrices(node: sp.Basic) -> bool:
    return isinstance(node, sp.Eq | sp.Ne) and all(isinstance(side, sp.MatrixBase | sp.Tuple) for side in node.args)


def _entrywise(node: sp.Rel) -> sp.Basic:
    same_shape = len(node.lhs) == len(node.rhs) and getattr(node.lhs, "shape", 0) == getattr(node.rhs, "shape", 0)
    pairs = zip(node.lhs, node.rhs, strict=True)
    equal = sp.And(*(sp.Eq(a, b, evaluate=False) for a, b in pairs)) if same_shape else sp.false
    return equal if isinstance(node, sp.Eq) else sp.Not(equal)
