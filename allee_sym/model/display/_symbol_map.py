"""The mapping that results use."""

from collections.abc import Iterable, Mapping
from numbers import Number
from typing import Any, NoReturn, TypeAlias, TypeVar

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from allee_sym._errors import ModelError, UnknownNameError, suggestion
from allee_sym._stored import Stored
from allee_sym.model.display._display import Cell, Formula, joined, on_screen
from allee_sym.model.display._printers import Style, width

Value = TypeVar("Value")
Name: TypeAlias = sp.Symbol | str
_WIDEST_ROW = 30
_NAMED = (sp.Symbol, AppliedUndef, UndefinedFunction)


class SymbolMap(Stored, dict[sp.Symbol, Value]):
    """A read-only dict with symbols for keys, which answers to their names too."""

    def __init__(self, items: Mapping[sp.Symbol, Value] | Iterable[tuple[sp.Symbol, Value]] = ()) -> None:
        super().__init__(items)
        self._symbols = {symbol.name: symbol for symbol in self}

    def __missing__(self, key: Name) -> Value:
        if key not in self:
            raise UnknownNameError(f'There is no entry for "{key}". {suggestion(str(key), self._symbols, "names")}')
        return self[self._symbols[name_of(key)]]

    def __contains__(self, key: object) -> bool:
        return isinstance(key, (str, *_NAMED)) and name_of(key) in self._symbols

    def get(self, key: Name, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 - dict.get would skip __missing__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return len(self) == len(other) and all(key in self and self[key] == other[key] for key in other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset((symbol.name, value) for symbol, value in self.items()))

    def _read_only(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("This mapping is read-only. Make a copy with dict(...) to change it.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _read_only

    def _rows(self) -> list[list[Cell]]:
        shown = [Formula((symbol, _as_sympy(value)), "@: @", r"@ : @") for symbol, value in self.items()]
        is_short = sum(width(each.parts[1]) for each in shown) <= _WIDEST_ROW
        return [[joined(shown, ";  ")]] if is_short else [[(each,)] for each in shown]

    def _repr_latex_(self) -> str | None:
        """Arrays are left to the plain display."""
        if not self or not all(isinstance(each, sp.Basic | Number | tuple) for each in self.values()):
            return None
        return on_screen(self._rows(), Style())


def _as_sympy(value: Any) -> sp.Basic:
    if isinstance(value, tuple):
        return sp.Tuple(*map(_as_sympy, value))
    return sp.Float(value, 12) if isinstance(value, float) else sp.sympify(value, strict=True)


class Assignment(SymbolMap[sp.Expr]):
    """Exact values of parameters and states together, such as a counterexample.

    It can be passed whole to `at` and `simulate`, which each take from it what they need.
    """


def entries_for(given: Mapping[Name, Value] | None, symbols: Iterable[sp.Symbol]) -> Mapping[Name, Value]:
    """Return what was given for one role. Only an Assignment may hold entries for other roles too."""
    if type(given) is dict:  # a test against an abstract class is slow
        return given
    if isinstance(given, Assignment):
        return {symbol: given[symbol] for symbol in symbols if symbol in given}
    if given is not None and not isinstance(given, Mapping):
        raise ModelError(f'Values must be a dict from names to values, such as {{"K": 4}}, not {given!r}.')
    return given or {}


def name_of(key: object) -> str:
    """Return the name of a symbol or of x(t), or the name itself."""
    return key if type(key) is str else str(key.name if isinstance(key, _NAMED) else key)
