"""Write the model text format."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Protocol

import sympy as sp

from allee_sym._errors import ParseError, UnsupportedError
from allee_sym.model.domains import ParameterSigns
from allee_sym.model.text import FUNCTIONS, FURTHER_FUNCTIONS, Token, source_text, tokenize
from allee_sym.model.values import as_typed

_WRITABLE = (sp.Add, sp.Mul, sp.Pow, sp.Symbol, sp.Rational, sp.Rel, sp.Tuple, type(sp.E), type(sp.pi))
_IN_CASES = (sp.Piecewise, sp.And, sp.Or, sp.Not, type(sp.true))


class Declared(Protocol):
    """What the text of a model says."""

    @property
    def states(self) -> tuple[sp.Symbol, ...]: ...
    @property
    def rhs(self) -> tuple[sp.Expr, ...]: ...
    @property
    def parameters(self) -> tuple[sp.Symbol, ...]: ...
    @property
    def assumptions(self) -> tuple[sp.Basic, ...]: ...
    @property
    def values(self) -> Mapping[sp.Symbol, sp.Expr]: ...
    @property
    def initial(self) -> Mapping[sp.Symbol, sp.Expr]: ...
    @property
    def real_states(self) -> tuple[sp.Symbol, ...]: ...
    @property
    def events(self) -> Sequence[tuple[sp.Expr, Mapping[sp.Symbol, sp.Expr]]]: ...
    @property
    def auxiliary(self) -> Mapping[sp.Symbol, sp.Expr]: ...


def statements(model: Declared) -> list[str]:
    """Return the lines that declare a model."""
    lines = [f"{state}' = {source_text(rate)}" for state, rate in zip(model.states, model.rhs, strict=True)]
    signs = {p: ParameterSigns().relation(p) for p in model.parameters if p.is_real and not p.is_positive}
    if real := [*model.real_states, *signs]:
        lines.append("real " + ", ".join(each.name for each in real))
    relations = [*(sign for sign in signs.values() if sign is not None), *model.assumptions]
    lines += [f"assume {source_text(relation)}" for relation in relations]
    lines += [keyword + _listed(values) for keyword, values in (("", model.values), ("init ", model.initial)) if values]
    for changes, group in groupby(model.events, key=lambda event: event[1]):
        lines.append(f"at t = {', '.join(source_text(as_typed(time)) for time, _ in group)}: {_listed(changes)}")
    return lines + [f"aux {name} = {source_text(formula)}" for name, formula in model.auxiliary.items()]


def _listed(values: Mapping[sp.Symbol, sp.Expr]) -> str:
    return ", ".join(f"{name} = {source_text(as_typed(value))}" for name, value in values.items())


def require_writable(model: Declared) -> None:
    """Refuse a model whose text would not read back, or would read back as another."""
    everything = sp.Tuple(
        *model.states,
        *model.rhs,
        *model.assumptions,
        *model.values.values(),
        *model.initial.values(),
        *(each for time, changes in model.events for each in (time, *changes.values())),
        *model.auxiliary,
        *model.auxiliary.values(),
    )
    names = {symbol.name for symbol in everything.free_symbols}
    functions = [*FUNCTIONS.values(), *(each for name, each in FURTHER_FUNCTIONS.items() if name not in names)]
    allowed = _WRITABLE + _IN_CASES * names.isdisjoint(("if", "else", "and", "or", "not"))
    for part in sp.preorder_traversal(everything):
        if part.is_Symbol and not _is_name(part.name):
            raise UnsupportedError(
                f'The text format cannot hold the name "{part.name}". Use letters, digits and _, and give the '
                "typeset form to latex with names=."
            )
        if isinstance(part, sp.Piecewise) and part.args[-1][1] is not sp.true:
            raise UnsupportedError("In the text format, a Piecewise needs a last case that always holds.")
        if not isinstance(part, allowed) and part.func not in functions:
            raise UnsupportedError(f"The text format has no {type(part).__name__}. Pickle the model instead.")


def _is_name(text: str) -> bool:
    with suppress(ParseError):
        return text not in FUNCTIONS and tokenize(text) == [Token("name", text)]
    return False
