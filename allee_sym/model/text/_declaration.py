"""What a file says of a model, in any format, and errors that name their place in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import sympy as sp

from allee_sym._errors import ParseError
from allee_sym.model.text._formulas import WrittenOrder
from allee_sym.model.values import symbols_in


@dataclass
class Declaration:
    """A model before the checks that every model gets."""

    equations: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    assumptions: list[sp.Basic] = field(default_factory=list)
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    initial: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    real: list[sp.Symbol] = field(default_factory=list)  # states
    events: list[tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]] = field(default_factory=list)
    auxiliary: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    written: WrittenOrder = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)  # by the subject that a check's error names
    name: str | None = None

    def parameters(self) -> set[sp.Symbol]:
        """Return the symbols that the model would have besides its states, time included."""
        events = (each for time, changes in self.events for each in (time, *changes.values()))
        formulas = (*self.equations.values(), *self.assumptions, *events, *self.auxiliary.values())
        return {symbol for each in formulas for symbol in symbols_in(each)}.difference(self.equations)


def located(message: str, source: str | None, line: int | None) -> ParseError:
    """Return an error that starts with where it happened."""
    return ParseError(placed(message, source, line), line=line)


def placed(message: str, source: str | None, line: int | None) -> str:
    place = ", ".join(filter(None, [source and str(source), f"line {line}" if line else None]))
    return f"{place}: {message}" if place else message[0].upper() + message[1:]


@contextmanager
def at_line(source: str | None, line: int) -> Iterator[None]:
    try:
        yield
    except ParseError as error:
        raise (error if error.line else located(str(error), source, line)) from None
