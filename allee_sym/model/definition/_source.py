"""Write the model text format."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Protocol

import sympy as sp

from allee_sym._errors import ParseError, UnsupportedError
from allee_sym.model.display import TextPrinter
from allee_sym.model.domains import ParameterSigns
from allee_sym.model.text import FUNCTIONS, Token, tokenize
from allee_sym.model.values import as_typed

_WRITABLE = (sp.Add, sp.Mul, sp.Pow, sp.Symbol, sp.Rational, sp.Rel, sp.Tuple, type(sp.E), type(sp.pi))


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


class _SourcePrinter(TextPrinter):
    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return "sqrt(-1)"

    def _print_Pi(self, _: sp.Expr) -> str:
        return "(4*atan(1))"  # pi is an ordinary name

    def _print_Abs(self, call: sp.Expr) -> str:
        return f"{type(call).__name__.lower()}({self.stringify(call.args, ', ')})"

    _print_Min = _print_Max = _print_Abs

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        text = str(super()._print_Pow(power, rational))
        return f"(e){text[1:]}" if text.startswith("e**") and not power.exp.is_number else text

    def _print_Mul(self, product: sp.Expr) -> str:
        number, rest = product.as_coeff_Mul()
        below = [each for each in sp.Mul.make_args(rest) if each.is_Pow and each.exp.could_extract_minus_sign()]
        if number.is_Rational and number.q != 1 and len(below) == 1 and below[0].base.is_Add:
            # In x/(2*(1 + x)), sympy would multiply the 2 into the bracket on reading it.
            return f"{self._print(number.p * rest)}/{number.q}"
        return str(super()._print_Mul(product))


def source_text(expression: sp.Basic) -> str:
    """Return an expression in the model text format."""
    return str(_SourcePrinter().doprint(expression))


def statements(model: Declared) -> list[str]:
    """Return the lines that declare a model."""
    lines = [f"{state}' = {source_text(rate)}" for state, rate in zip(model.states, model.rhs, strict=True)]
    signs = {p: ParameterSigns().relation(p) for p in model.parameters if p.is_real and not p.is_positive}
    if signs:
        lines.append("real " + ", ".join(p.name for p in signs))
    relations = [*(sign for sign in signs.values() if sign is not None), *model.assumptions]
    lines += [f"assume {source_text(relation)}" for relation in relations]
    for keyword, values in (("", model.values), ("init ", model.initial)):
        if values:
            lines.append(
                keyword + ", ".join(f"{name} = {source_text(as_typed(value))}" for name, value in values.items())
            )
    return lines


def require_writable(model: Declared) -> None:
    """Refuse a model whose text would not read back, or would read back as another."""
    everything = sp.Tuple(
        *model.states, *model.rhs, *model.assumptions, *model.values.values(), *model.initial.values()
    )
    for part in sp.preorder_traversal(everything):
        if part.is_Symbol and not _is_name(part.name):
            raise UnsupportedError(
                f'The text format cannot hold the name "{part.name}". Use letters, digits and _, and give the '
                "typeset form to latex with names=."
            )
        if not isinstance(part, _WRITABLE) and part.func not in FUNCTIONS.values():
            raise UnsupportedError(f"The text format has no {type(part).__name__}. Pickle the model instead.")


def _is_name(text: str) -> bool:
    with suppress(ParseError):
        return text not in FUNCTIONS and tokenize(text) == [Token("name", text)]
    return False
