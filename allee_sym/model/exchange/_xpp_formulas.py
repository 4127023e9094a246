"""XPPAUT's formulas, with its own order of operations.

A comparison binds as tightly as a power, & as a product, and | as a sum. All of them, powers too, group from the left.
So 1+2<4 is 1+(2<4), -1<0 is -(1<0), and 2^3^2 is 64.
"""

import re
from collections.abc import Callable, Mapping

import sympy as sp

from allee_sym._errors import ParseError
from allee_sym.model.text import COMPARISONS, Formulas, typed_number
from allee_sym.model.values import MAX_NESTING

FUNCTIONS: dict[str, tuple[int, Callable[..., sp.Expr]]] = {
    **{name: (1, getattr(sp, name)) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")},
    **{name: (1, getattr(sp, name)) for name in ("exp", "log", "sqrt", "sign", "erf")},
    **{name: (2, getattr(sp, name)) for name in ("atan2", "besselj", "bessely", "besseli")},
    **{
        "ln": (1, sp.log),
        "abs": (1, sp.Abs),
        "flr": (1, sp.floor),
        "ceil": (1, sp.ceiling),
        "lgamma": (1, sp.loggamma),
    },
    **{"min": (2, sp.Min), "max": (2, sp.Max), "mod": (2, sp.Mod)},
    "log10": (1, lambda x: sp.log(x) / sp.log(10)),
    "erfc": (1, lambda x: 1 - sp.erf(x)),
    "heav": (1, lambda x: sp.Heaviside(x, 1)),
}
UNSUPPORTED = {
    **dict.fromkeys(("delay", "del_shft"), "delays"),
    **dict.fromkeys(("ran", "normal", "poisson"), "random numbers"),
    **dict.fromkeys(("sum", "shift", "ishift"), "sums over arrays"),
    "int": "integral equations",
    "hom_bcs": "boundary conditions",
}
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[a-z_]\w*|\*\*|[<>=!]=|.", re.ASCII)
Meaning = Callable[[str, list[sp.Expr] | None], sp.Expr]  # of a name, with its arguments if it has any


class FormulaReader:
    def __init__(self, text: str, meaning: Meaning, formulas: Formulas, formals: Mapping[str, sp.Expr]) -> None:
        self._text, self._meaning, self._build, self._formals = text.strip(), meaning, formulas, formals
        self._tokens = _TOKEN.findall("".join(text.lower().split()))[::-1]
        self._depth = 0

    def whole(self) -> sp.Expr:
        result = self._sum()
        if self._tokens:
            raise self._unexpected()
        return self._build.within_limits(result)

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop() if self._tokens and self._tokens[-1] in wanted else None

    def _expect(self, wanted: str) -> None:
        if not self._take(wanted):
            raise self._unexpected(f' "{wanted}" should come there.')

    def _unexpected(self, advice: str = "") -> ParseError:
        problem = f'"{self._tokens[-1]}" is out of place in' if self._tokens else "something is missing at the end of"
        return ParseError(f'{problem} "{self._text[:60]}".{advice}')

    def _sum(self) -> sp.Expr:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise ParseError(f"brackets are nested more than {MAX_NESTING} deep.")
        terms = [self._product()]
        while self._tokens and self._tokens[-1] in ("+", "-", "|"):
            if self._take("|"):
                terms = [self._build.logic(sp.Or, [self._build.sum(terms), self._product()])]
            else:
                terms.append(self._product())
        self._depth -= 1
        return self._build.sum(terms)

    def _product(self) -> sp.Expr:
        sign, factors = self._sign(), [self._tight()]
        while operator := self._take("*", "/", "&"):
            factor = self._sign() * self._tight()
            if operator == "&":
                factors = [self._build.logic(sp.And, [self._build.product(factors), factor])]
            else:
                factors.append(self._build.reciprocal(factor) if operator == "/" else factor)
        return self._build.product([sign, *factors])

    def _sign(self) -> sp.Expr:
        sign = sp.S.One
        while mark := self._take("+", "-"):
            sign = -sign if mark == "-" else sign
        return sign

    def _tight(self) -> sp.Expr:
        is_negated, result = self._take("not"), self._atom()
        while operator := self._take("^", "**", *COMPARISONS):
            right = self._sign() * self._atom()
            result = (
                self._build.compared(result, operator, right)
                if operator in COMPARISONS
                else self._build.power(result, right)
            )
            self._build.within_limits(result)
        return self._build.logic(sp.Not, [result]) if is_negated else result

    def _atom(self) -> sp.Expr:
        token = self._tokens[-1] if self._tokens else ""
        if token == "(":
            return self._arguments(1)[0]
        if not re.match(r"\w|\.\d", token, re.ASCII):
            raise self._unexpected()
        self._tokens.pop()
        if token[0] in ".0123456789":
            return typed_number(token)
        if token in self._formals:
            return self._formals[token]
        if token == "if":
            parts = []
            for word in ("then", "else", None):
                parts += self._arguments(1)
                if word:
                    self._expect(word)
            return self._build.cases([(parts[1], parts[0])], parts[2])
        is_called = self._tokens[-1:] in (["("], ["{"], ["["])
        if token in UNSUPPORTED and is_called:
            raise ParseError(f'{UNSUPPORTED[token]} are not supported, and "{token}" is used here.')
        if token in FUNCTIONS and is_called:
            return self._build.call(token, FUNCTIONS[token][1], self._arguments(FUNCTIONS[token][0]))
        return self._meaning(token, self._arguments(None) if is_called else None)

    def _arguments(self, count: int | None) -> list[sp.Expr]:
        self._expect("(")
        found = [self._sum()]
        while len(found) != count and self._take(","):
            found.append(self._sum())
        self._expect(")" if count in (None, len(found)) else ",")
        return found
