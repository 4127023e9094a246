"""Write expressions as plain text and as LaTeX."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.logic.boolalg import BooleanFunction
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from allee_sym._stored import Stored
from allee_sym.model.display._words import name_latex, words_in_math


class Omitted(sp.Dummy):
    """Stands for a part of a formula that is left out, and says what that was."""


class Star(Stored, sp.Symbol):
    """A state's value at an equilibrium, in a formula that holds the state too. It is named x_star, and shown as x*."""

    @classmethod
    def of(cls, state: sp.Symbol) -> "Star":
        return cls(f"{state.name}_star")

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        return 2, 0, "Symbol"  # so that it is sorted among the other symbols

    @property
    def state_name(self) -> str:
        return str(self.name.removesuffix("_star"))


@dataclass(frozen=True)
class Style:
    """An author's notation.

    Attributes:
        states: These come after the parameters in a product.
        written: The order of the terms or factors in each expression that was read from text.
        names: The LaTeX for some symbols, by name.
        settings: Those of `sympy.latex`.
        falling: Sums are in falling powers of these.
    """

    states: Collection[sp.Symbol] = ()
    written: Mapping[sp.Expr, Sequence[sp.Expr]] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    falling: Collection[sp.Symbol] = ()

    def latex(self, anything: object, starred: Collection[sp.Symbol] = ()) -> str:
        """Return mathematics, with a star on each symbol in `starred`."""
        return str(_LatexPrinter(self, starred).doprint(anything))

    def under(self, printer: Any) -> "Style":
        """Return this style with the names and settings of the printer that asks for it."""
        own = isinstance(printer, _LatexPrinter)
        given = {} if printer is None else printer.style.settings if own else printer._settings
        settings = {k: v for k, v in given.items() if k in LatexPrinter._default_settings and k != "mode"}
        return Style(self.states, self.written, printer.style.names if own else {}, settings)


class _ReadingOrder:
    """Prints b - a*c where sympy would print -a*c + b, and a polynomial in a root by falling powers."""

    _falling: Collection[sp.Symbol]
    _print: Any

    def _as_ordered_terms(self, expression: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        terms = expression.as_ordered_terms(order=order)
        terms.sort(key=lambda term: [isinstance(term, Omitted), *(-_power_of(root, term) for root in self._falling)])
        first = next((t for t in terms if not (t.could_extract_minus_sign() or isinstance(t, Omitted))), terms[0])
        return [first, *(term for term in terms if term is not first)]

    def _print_Poly(self, polynomial: sp.Poly) -> str:
        outer, self._falling = self._falling, polynomial.gens
        text = str(self._print(collected(polynomial)))
        self._falling = outer
        return text


def _needs_brackets(clause: sp.Basic) -> bool:
    return isinstance(clause, BooleanFunction) and not isinstance(clause, sp.Not)


def _says_whole(relation: sp.Rel) -> bool:
    return isinstance(relation, sp.Eq) and isinstance(relation.rhs, sp.floor) and relation.rhs.args[0] == relation.lhs


def _power_of(symbol: sp.Symbol, term: sp.Expr) -> int:
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
    return sum(int(exponent) for base, exponent in powers if base == symbol and exponent.is_Integer)


def falling_terms(polynomial: sp.Poly) -> list[sp.Expr]:
    """Return one term for each power, from the highest down."""
    return [c * sp.Mul(*map(sp.Pow, polynomial.gens, powers)) for powers, c in polynomial.terms()]


def collected(polynomial: sp.Poly) -> sp.Expr:
    return sp.Add(*falling_terms(polynomial))


class TextPrinter(_ReadingOrder, StrPrinter):
    def __init__(self, starred: Collection[sp.Symbol] = ()) -> None:
        super().__init__({"full_prec": False})
        self._starred = self._falling = starred

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return f"({symbol.name}*)" if symbol in self._starred else str(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Star(self, star: Star) -> str:
        return f"({star.state_name}*)"

    def _print_Omitted(self, note: Omitted) -> str:
        return f"[{note.name}]"

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"  # E is an ordinary name

    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return "i"  # I is an ordinary name, and a common one

    def _print_Relational(self, relation: sp.Rel) -> str:
        if _says_whole(relation):
            return f"{self._print(relation.lhs)} is a whole number"
        operator = "=" if relation.rel_op == "==" else relation.rel_op
        return f"{self._print(relation.lhs)} {operator} {self._print(relation.rhs)}"

    def _print_And(self, condition: sp.And) -> str:
        return " and ".join(self._clause(part) for part in shortest_first(condition))

    def _print_Or(self, condition: sp.Or) -> str:
        return " or ".join(self._clause(part) for part in shortest_first(condition))

    def _clause(self, part: sp.Basic) -> str:
        return f"({self._print(part)})" if _needs_brackets(part) else str(self._print(part))

    def _print_MatrixBase(self, matrix: sp.MatrixBase) -> str:
        return "[" + ", ".join("[" + ", ".join(map(self._print, row)) + "]" for row in matrix.tolist()) + "]"


class _LatexPrinter(_ReadingOrder, LatexPrinter):
    def __init__(self, style: Style, starred: Collection[sp.Symbol]) -> None:
        super().__init__({**style.settings, "order": "none"})  # the order is chosen below
        self.style = style
        self._starred, self._falling = starred, (*style.falling, *starred)
        self._names = {str(symbol): text for symbol, text in self._settings["symbol_names"].items()} | {**style.names}

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        plain = symbol.state_name if isinstance(symbol, Star) else symbol.name
        name = self._names.get(plain) or name_latex(plain)
        if symbol not in self._starred and not isinstance(symbol, Star):
            return str(name)
        return f"{{{name}}}^{{*}}" if re.search(r"[\^']", name) else f"{name}^{{*}}"  # TeX takes one superscript

    _print_Dummy = _print_Symbol

    def _clause(self, part: sp.Basic) -> str:
        return rf"\left({self._print(part)}\right)" if _needs_brackets(part) else str(self._print(part))

    def _print_Relational(self, relation: sp.Rel) -> str:
        if _says_whole(relation):
            return rf"{self._print(relation.lhs)} \text{{ is a whole number}}"
        return str(super()._print_Relational(relation))

    def _print_Omitted(self, note: Omitted) -> str:
        return words_in_math(f"[{note.name}]")

    def _print_And(self, condition: sp.And) -> str:
        return r" \;\text{ and }\; ".join(self._clause(part) for part in shortest_first(condition))

    def _print_Or(self, condition: sp.Or) -> str:
        return r" \;\text{ or }\; ".join(self._clause(part) for part in shortest_first(condition))

    def _as_ordered_terms(self, expression: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        terms = super()._as_ordered_terms(expression, self.style.settings.get("order"))
        written = self.style.written.get(expression, ())
        return sorted(terms, key=written.index) if set(terms) <= set(written) else terms

    def _print_Mul(self, product: sp.Expr) -> str:
        factors = sp.Mul.make_args(product)
        if len(factors) == 1 or any(each.is_Number for each in factors[1:]):  # as in a Mul that was left unevaluated
            return str(super()._print_Mul(product))
        written = self.style.written.get(product.as_coeff_Mul()[1], ())

        def place(factor: sp.Expr) -> tuple[Any, ...]:
            base = factor.as_base_exp()[0]
            if factor.is_number:
                return 0, not factor.is_Number, sp.default_sort_key(factor)
            as_written = written.index(base) if base in written else len(written)
            return 1, as_written, not base.is_Symbol, base in self.style.states, factor.sort_key()

        bases = (each.as_base_exp()[0] for each in factors)
        has_words = any(r"\mathit" in self._print(each).partition("_")[0] for each in bases if each.is_Symbol)
        outer = self._settings["mul_symbol_latex"]
        if has_words and not outer.strip():  # or the words would run together
            self._settings["mul_symbol_latex"] = r"\,"
        text = str(super()._print_Mul(sp.Mul(*sorted(factors, key=place), evaluate=False)))
        self._settings["mul_symbol_latex"] = outer
        return text


@lru_cache(maxsize=4096)
def width(expression: sp.Basic) -> int:
    """Return a rough typeset width: the number of symbols, numbers and operators."""
    if expression.is_Rational:
        return max(1, (expression.p.bit_length() + expression.q.bit_length()) // 7)
    return 1 + sum(map(width, expression.args))


def shortest_first(condition: sp.Basic) -> list[sp.Basic]:
    """Return the clauses of a conjunction or disjunction in reading order."""
    return sorted(condition.args, key=lambda clause: (width(clause), str(clause)))


def plain_text(expression: sp.Basic, starred: Collection[sp.Symbol] = ()) -> str:
    """Return an expression as text, with a star on each symbol in `starred`."""
    if isinstance(expression, Star):
        return f"{expression.state_name}*"
    if isinstance(expression, sp.Symbol) and expression in starred:
        return f"{expression.name}*"
    return re.sub(r"\((\(\w+\*\))\)", r"\1", TextPrinter(starred).doprint(expression))
