"""Write expressions as plain text and as LaTeX."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

WIDEST_FRACTION = 45
_LOWER_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
_OTHER_GREEK = "upsilon phi chi psi omega varepsilon varphi Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_GREEK = frozenset(f"{_LOWER_GREEK} {_OTHER_GREEK}".split())
_NAME = re.compile(r"\\?(?P<base>[^\W\d_]+)(?:_?(?P<index>[0-9]+)|_\{?(?P<label>[^\W_]+)\}?)?")
_ESCAPES = {mark: "\\" + mark for mark in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
}
# MathJax reads no commands inside \text, so these go back into mathematics, where both it and TeX know them.
_MATH_ESCAPES = {mark: "\\" + mark for mark in "#$%&_{}"} | {
    "\\": r"\backslash ",
    "^": r"\hat{\ }",
    "~": r"\sim ",
    "<": "<",
    ">": ">",
    "|": "|",
}


class _PositiveTermFirst:
    """Prints b - a*c where sympy would print -a*c + b, and a polynomial in a root by falling powers."""

    _starred: Collection[sp.Symbol]

    def _as_ordered_terms(self, expression: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        terms = expression.as_ordered_terms(order=order)
        if self._starred:
            terms.sort(key=lambda term: [-_power_of(root, term) for root in self._starred])
        first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        return [first, *(term for term in terms if term is not first)]


def _power_of(symbol: sp.Symbol, term: sp.Expr) -> int:
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(term))
    return sum(int(exponent) for base, exponent in powers if base == symbol and exponent.is_Integer)


class _TextPrinter(_PositiveTermFirst, StrPrinter):
    def __init__(self, starred: Collection[sp.Symbol] = ()) -> None:
        super().__init__({"full_prec": False})
        self._starred = starred

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return f"({symbol.name}*)" if symbol in self._starred else str(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"  # E is an ordinary name

    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return "i"  # I is an ordinary name, and a common one

    def _print_Relational(self, relation: sp.Rel) -> str:
        operator = "=" if relation.rel_op == "==" else relation.rel_op
        return f"{self._print(relation.lhs)} {operator} {self._print(relation.rhs)}"

    def _print_And(self, condition: sp.And) -> str:
        return " and ".join(self._clause(part) for part in shortest_first(condition))

    def _print_Or(self, condition: sp.Or) -> str:
        return " or ".join(self._clause(part) for part in shortest_first(condition))

    def _clause(self, part: sp.Basic) -> str:
        return f"({self._print(part)})" if isinstance(part, sp.And | sp.Or) else str(self._print(part))

    def _print_MatrixBase(self, matrix: sp.MatrixBase) -> str:
        return "[" + ", ".join("[" + ", ".join(map(self._print, row)) + "]" for row in matrix.tolist()) + "]"

    def _print_Poly(self, polynomial: sp.Poly) -> str:
        return str(self._print(polynomial.as_expr()))


class _SourcePrinter(_TextPrinter):
    """Writes only what the text format can read back."""

    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return "sqrt(-1)"

    def _print_Pi(self, _: sp.Expr) -> str:
        return "(4*atan(1))"  # pi is an ordinary name

    def _print_Abs(self, call: sp.Expr) -> str:
        return f"{type(call).__name__.lower()}({self.stringify(call.args, ', ')})"

    _print_Min = _print_Max = _print_Abs


class _LatexPrinter(_PositiveTermFirst, LatexPrinter):
    def __init__(self, starred: Collection[sp.Symbol] = (), breakable: bool = False, **settings: Any) -> None:
        super().__init__(settings)
        self._starred = starred
        self._breakable = breakable

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        name = self._settings["symbol_names"].get(symbol) or _name_latex(symbol.name)
        return f"{name}^{{*}}" if symbol in self._starred else str(name)

    _print_Dummy = _print_Symbol

    def _print_And(self, condition: sp.And) -> str:
        return r" \;\text{ and }\;\allowbreak ".join(self._clause(part) for part in shortest_first(condition))

    def _print_Or(self, condition: sp.Or) -> str:
        return r" \;\text{ or }\;\allowbreak ".join(self._clause(part) for part in shortest_first(condition))

    def _clause(self, part: sp.Basic) -> str:
        return f"({self._print(part)})" if isinstance(part, sp.And | sp.Or) else str(self._print(part))

    def _print_Poly(self, polynomial: sp.Poly) -> str:
        return str(self._print(polynomial.as_expr()))

    def _print_Mul(self, product: sp.Expr) -> str:
        numerator, denominator = sp.fraction(product, exact=True)
        if not (self._breakable and denominator != 1 and max(map(width, (numerator, denominator))) > WIDEST_FRACTION):
            return str(super()._print_Mul(product))
        # TeX cannot break a line inside \frac.
        top = self.parenthesize(numerator, PRECEDENCE["Add"], is_neg=False, strict=not numerator.is_Add)
        bottom = self.parenthesize(denominator, PRECEDENCE["Mul"])
        return rf"{top} \big/\allowbreak {bottom}"

    def _print_Pow(self, power: sp.Pow) -> str:
        if self._breakable and width(power.base) > WIDEST_FRACTION and power.exp.is_Rational:
            return rf"\left({self._print(power.base)}\right)^{{{power.exp}}}"
        return str(super()._print_Pow(power))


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
    if isinstance(expression, sp.Symbol) and expression in starred:
        return f"{expression.name}*"
    return re.sub(r"\((\(\w+\*\))\)", r"\1", _TextPrinter(starred).doprint(expression))


def source_text(expression: sp.Basic) -> str:
    """Return an expression in the model text format."""
    return str(_SourcePrinter().doprint(expression))


def math_latex(expression: sp.Basic, starred: Collection[sp.Symbol] = (), breakable: bool = False) -> str:
    """Return an expression as LaTeX. With `breakable`, TeX can split a long one over lines."""
    breakable = breakable and width(expression) > WIDEST_FRACTION
    result = str(_LatexPrinter(starred, breakable).doprint(expression))
    if not breakable:
        return result
    result = result.replace(r"\left(", r"\bigl(").replace(r"\right)", r"\bigr)")
    return re.sub(r"\\bigr\)(?!\^|\\bigr)", r"\g<0>\\allowbreak ", result)


def latex(anything: object, **settings: Any) -> str:
    """Return LaTeX for a model, a result, or anything that `sympy.latex` takes.

    A report gives a whole document. Everything else gives mathematics without dollar signs, and takes the
    settings of `sympy.latex`.
    """
    if hasattr(anything, "_latex_document"):
        return str(anything._latex_document())
    if isinstance(anything, str):
        return words_in_math(anything)
    return str(_LatexPrinter(**settings).doprint(anything))


def words_latex(text: str) -> str:
    """Return text that TeX prints as it stands."""
    text = re.sub(r'"([^"]*)"', r"``\1''", text)
    return "".join(_ESCAPES.get(mark) or (f"${_letter(mark)}$" if _letter(mark) != mark else mark) for mark in text)


def words_in_math(text: str) -> str:
    """Return text that both TeX and MathJax print as it stands inside a formula."""
    pieces = re.split(r"([#$%&_{}\\^~<>|\u0370-\u03ff])", text.replace("\n", " "))
    return "".join(
        _MATH_ESCAPES.get(piece, _letter(piece)) if index % 2 else rf"\text{{{piece}}}"
        for index, piece in enumerate(pieces)
        if piece
    )


def _name_latex(name: str) -> str:
    match = _NAME.fullmatch(name)
    if match is None or (name.startswith("\\") and match["base"] not in _GREEK):
        return f"{{{words_in_math(name)}}}"
    subscript = match["index"] or match["label"]
    return _word(match["base"]) + (f"_{{{_word(subscript)}}}" if subscript else "")


def _word(letters: str) -> str:
    if letters in _GREEK:
        return "\\" + letters
    spelled = "".join(map(_letter, letters)).rstrip()
    return spelled if len(letters) == 1 or letters.isdigit() else rf"\mathit{{{spelled}}}"


def _letter(mark: str) -> str:
    """Return the command for a Greek letter, which pdflatex cannot read as it is."""
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", unicodedata.name(mark, ""))
    if match is None:
        return mark
    name = match[2].replace("LAMDA", "LAMBDA").lower()
    name = name.capitalize() if match[1] == "CAPITAL" else name
    return f"\\{name} " if name in _GREEK else {"Eta": "H", "Rho": "P", "Chi": "X"}.get(name, name[0])
