"""The ways in which equations are given in Python, all brought to one rate for each state's symbol."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from allee_sym._errors import ModelError, ModelWarning, ParseError
from allee_sym._warnings import warn
from allee_sym.model.display import name_of
from allee_sym.model.text import (
    TIME,
    Said,
    Slips,
    Token,
    WrittenOrder,
    classified,
    parse_comparisons,
    parse_expression,
    quoting,
    tokenize,
)
from allee_sym.model.values import Sizes, exact, is_arithmetic, substituted, symbols_in

_FORMS = "Write Model({x: r*x}) or Model([Eq(x(t).diff(t), r*x(t))])."


class Equations:
    """States and their rates, with one symbol for each name. x(t) becomes the symbol x."""

    def __init__(self, given: Any, assumed: Iterable[object]) -> None:
        pairs = _pairs(given)
        keys = {name_of(key) for key, _ in pairs}
        pairs = [(_state_named(key, keys), rate) for key, rate in pairs]
        if any(isinstance(key, AppliedUndef | UndefinedFunction | sp.Derivative) for key, _ in pairs):
            pairs = _without_functions(pairs)
        self._symbols: dict[str, sp.Symbol] = {}
        for part in (*(each for pair in pairs for each in pair), *assumed):
            self._take_symbols(part)
        self.written: WrittenOrder = {}
        self._sizes = Sizes()
        self.states = self._states(key for key, _ in pairs)
        self.rates = self._rates({state: rate for state, (_, rate) in zip(self.states, pairs, strict=True)}, assumed)

    def comparisons(self, assumption: object) -> list[Any]:
        return parse_comparisons(assumption, self._symbol) if isinstance(assumption, str) else [assumption]

    def formula(self, given: object, subject: str) -> sp.Expr:
        """Return a further formula in the same symbols."""
        if isinstance(given, str):
            given = parse_expression(given, self._symbol)
        result = states_as_symbols(exact(given, subject), self.states)
        return substituted(result, {each: self._symbols.setdefault(each.name, each) for each in result.free_symbols})

    def _take_symbols(self, part: object) -> None:
        for symbol in symbols_in(part) if isinstance(part, sp.Basic) else ():
            if self._symbols.setdefault(symbol.name, symbol) != symbol:
                raise ModelError(
                    f'Two different symbols are named "{symbol.name}", probably declared with different '
                    "assumptions. Create it once and use it throughout."
                )

    def _symbol(self, name: str) -> sp.Symbol:
        return self._symbols.setdefault(name, sp.Symbol(name))

    def _states(self, keys: Iterable[object]) -> tuple[sp.Symbol, ...]:
        states: dict[sp.Symbol, None] = {}
        for key in keys:
            if not isinstance(key, sp.Symbol | str):
                raise ModelError(f"The state {key!r} is not a symbol. Create it with sympy.symbols.")
            state = self._symbol(name_of(key))
            if state in states:
                raise ModelError(f"There are two equations for {state}. Keep one of them.")
            if state.name == TIME:
                raise ModelError(f'"{TIME}" is time, so it cannot be a state. Choose another name.')
            states[state] = None
        return tuple(states)

    def _rates(self, given: Mapping[sp.Symbol, object], assumed: Iterable[object]) -> tuple[sp.Expr, ...]:
        """Rates that are text get the warnings that they would get in a file."""
        if not any(isinstance(rate, str) for rate in given.values()):
            return tuple(self._rate(state, rate) for state, rate in given.items())
        said = {state: Said("rate", state.name, _tokens(rate)) for state, rate in given.items()}
        slips = Slips([*said.values(), *(Said("assumption", "", _tokens(each)) for each in assumed)], self._symbols)
        rates = {}
        for state, rate in given.items():
            if isinstance(rate, str):
                rate = parse_expression(rate, self._symbol, self.written, slips.with_products(said[state]))
            rates[state] = self._rate(state, rate)
        slips.check(rates)
        for statement, message in slips.found:
            warn(f"The rate of {statement.subject}: {message}" if statement.subject else message, ModelWarning)
        return tuple(rates.values())

    def _rate(self, state: sp.Symbol, rate: object) -> sp.Expr:
        subject = f"The rate of {state}"
        result = exact(rate, subject)
        unknown = not is_arithmetic(result) and result.atoms(AppliedUndef, sp.Derivative, sp.Integral)
        if unknown:
            raise ModelError(
                f"{subject} holds {min(unknown, key=str)}, which has no formula. Write it out in symbols, or give "
                "it an equation of its own."
            )
        try:
            return self._sizes.check(result)
        except ParseError as error:
            raise ModelError(f"{subject} is too large: {error}", about=subject) from None


def _state_named(key: Any, keys: set[str]) -> Any:
    """The key "x'" or "dx/dt" means x, unless x has an equation too."""
    match = re.fullmatch(r"(\w+) *['′]|d(\w+) */ *dt", key.strip()) if isinstance(key, str) else None
    return name if match and (name := match[1] or match[2]) not in keys else key


def _tokens(given: object) -> list[Token]:
    with quoting(given if isinstance(given, str) else ""):
        return classified(tokenize(given)) if isinstance(given, str) else []


def states_as_symbols(expression: sp.Basic, states: Iterable[sp.Symbol]) -> sp.Basic:
    """Return an expression with each state's symbol in place of x(t)."""
    named = {state.name: state for state in states}
    calls = (call for call in expression.atoms(AppliedUndef) if len(call.args) == 1 and call.args[0].is_Symbol)
    found = {call: named[call.name] for call in calls if call.name in named}
    return substituted(expression, found) if found else expression


def _pairs(given: Any) -> list[tuple[Any, Any]]:
    if isinstance(given, Mapping) and given:
        return list(given.items())
    listed = [given] if isinstance(given, sp.Eq | sp.Expr) and not isinstance(given, sp.MatrixBase) else given
    if isinstance(listed, list | tuple | sp.Tuple | sp.MatrixBase) and len(listed):
        return _solved_for_derivatives([side for each in listed for side in _sides(each)])
    hint = "For text, use Model.parse(text)." if isinstance(given, str) else _FORMS
    raise ModelError(f"A model needs a dict from each state to its rate, or a list of equations. {hint}")


def _sides(equation: object) -> list[tuple[sp.Expr, sp.Expr]]:
    """As for `sympy.dsolve`, an expression alone is equal to zero."""
    if not isinstance(equation, sp.Eq | sp.Expr) or not equation.has(sp.Derivative):
        hint = "Python's == does not make an equation. " if isinstance(equation, bool) else ""
        raise ModelError(f"{equation!r} is not a differential equation. {hint}{_FORMS}")
    left, right = equation.args if isinstance(equation, sp.Eq) else (equation, sp.S.Zero)
    return list(zip(left, right, strict=True)) if isinstance(left, sp.MatrixBase) else [(left, right)]


def _solved_for_derivatives(equations: list[tuple[sp.Expr, sp.Expr]]) -> list[tuple[Any, Any]]:
    """Each equation must bring one new derivative, linearly, as in tau*x' = f, x'/x = g or y' = -x' - y."""
    solved: dict[sp.Derivative, sp.Expr] = {}
    waiting, places = dict(enumerate(equations)), {}
    while waiting:
        unknown = {i: sp.Tuple(*sides).atoms(sp.Derivative) - set(solved) for i, sides in waiting.items()}
        index = min(waiting, key=lambda i: len(unknown[i]))
        left, right = waiting.pop(index)
        if not unknown[index]:
            first = min(sp.Tuple(left, right).atoms(sp.Derivative), key=str)
            raise ModelError(f"There are two equations for {first.expr}. Keep one of them.")
        for each in unknown[index]:
            _function_in(each)
        derivative, slope = min(unknown[index], key=str), sp.Dummy()
        balance = (right - left).xreplace(solved).xreplace({derivative: slope})
        factor = -balance.diff(slope)
        if len(unknown[index]) > 1 or factor == 0 or factor.has(slope):
            raise ModelError(f"Cannot tell the rate of {derivative.expr} from {left} = {right}. Solve for it first.")
        solved[derivative], places[derivative] = balance.xreplace({slope: 0}) / factor, index
    return sorted(solved.items(), key=lambda pair: places[pair[0]])


def _function_in(derivative: sp.Derivative) -> sp.Expr:
    if derivative.derivative_count != 1:
        raise ModelError(f"{derivative} is not of the first order. Make the first derivative a state of its own.")
    function = derivative.expr
    if not (function.is_Symbol or (isinstance(function, AppliedUndef) and function.args == derivative.variables)):
        raise ModelError(f"{derivative} is not the derivative of a state by time alone. {_FORMS}")
    return function


def _without_functions(pairs: list[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    keys = [_function_in(key) if isinstance(key, sp.Derivative) else key for key, _ in pairs]
    functions = {key.func if isinstance(key, AppliedUndef) else key for key in keys}
    symbols = {f: sp.Symbol(f.name, **f.default_assumptions) for f in functions if isinstance(f, UndefinedFunction)}
    whole = sp.Tuple(*(each for pair in pairs for each in pair if isinstance(each, sp.Basic)))
    calls = sorted((call for call in whole.atoms(AppliedUndef) if call.func in symbols), key=str)
    for call in calls:
        if len(call.args) != 1 or not call.args[0].is_Symbol:
            raise ModelError(f"{call} is not a state at the present time. Delays and space are not supported.")
    clocks = {call.args[0] for call in calls} | {each.variables[0] for each in whole.atoms(sp.Derivative)}
    if len(clocks) > 1:
        raise ModelError(f"The states depend on {' and '.join(sorted(map(str, clocks)))}. Use one symbol for time.")
    others = {symbol.name for symbol in whole.free_symbols - clocks}
    if clashes := sorted(others & {*(symbol.name for symbol in symbols.values()), TIME}):
        role = "is kept for time" if clashes[0] == TIME else "also names a function"
        raise ModelError(f'The symbol "{clashes[0]}" {role}. Rename it, or write it as the function that it means.')
    renamed = {call: symbols[call.func] for call in calls} | {c: sp.Symbol(TIME) for c in clocks if c.name != TIME}

    def plain(part: Any) -> Any:
        if isinstance(part, UndefinedFunction):
            return symbols.get(part, part)
        # A derivative is left as it is, to be refused by name.
        return part.xreplace(renamed) if isinstance(part, sp.Basic) and not part.has(sp.Derivative) else part

    return [(plain(key), plain(rate)) for key, (_, rate) in zip(keys, pairs, strict=True)]
