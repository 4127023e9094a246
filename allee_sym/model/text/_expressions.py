"""Parse arithmetic into sympy. Nothing here evaluates text as Python."""

from collections.abc import Callable, Collection, Container, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from functools import partial

import sympy as sp

from allee_sym._errors import ParseError
from allee_sym.model.text import _advice as advice
from allee_sym.model.text._formulas import COMPARISONS, Formulas, WrittenOrder, truth
from allee_sym.model.text._tokens import TIME, Token, spelled, tokenize
from allee_sym.model.values import (
    MAX_DIGITS,
    MAX_EXPANDED_TOKENS,
    MAX_NESTING,
    check_number,
    too_many_digits,
)

FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "exp": sp.exp,
    "log": sp.log,
    "ln": sp.log,
    "sqrt": sp.sqrt,
    "sin": sp.sin,
    "cos": sp.cos,
    "tan": sp.tan,
    "atan": sp.atan,
    "tanh": sp.tanh,
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
}
# These are ordinary names too, and are functions only before a bracket, in a text that uses them in no other way.
FURTHER_FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    **{each.__name__: each for each in (sp.sinh, sp.cosh, sp.asin, sp.acos, sp.asinh, sp.acosh, sp.atanh, sp.erf)},
    "heaviside": sp.Heaviside,
    "Heaviside": sp.Heaviside,
    "sign": sp.sign,
    "floor": sp.floor,
    "ceil": sp.ceiling,
    "mod": sp.Mod,
}
_CASES = ("piecewise", "Piecewise", "ifelse", "if")
_KEYWORDS = ("if", "else", "and", "or", "not")
_ARGUMENTS = {"min": range(1, 10**9), "max": range(1, 10**9), "heaviside": (1, 2), "Heaviside": (1, 2), "mod": (2,)}
_END = Token("mark", "")

Resolver = Callable[[str], sp.Expr]
Caller = Callable[[str, list[sp.Expr] | None], sp.Expr]  # for the author's own functions


def classified(
    tokens: list[Token], names: Container[str] = (), own: Container[str] = (), has_keywords: bool = True
) -> list[Token]:
    """Tell calls and keywords from `names`. A word such as "or" is a keyword only beside a comparison."""
    has_keywords = has_keywords and any(token.text in COMPARISONS for token in tokens)
    found = []
    for token, following in zip(tokens, [*tokens[1:], _END], strict=False):
        is_called = following.text == "(" and token.text not in names
        if token.kind == "name" and has_keywords and token.text in _KEYWORDS:
            token = token._replace(kind="mark")
        elif token.text in own or (is_called and (token.text in FURTHER_FUNCTIONS or token.text in _CASES)):
            token = token._replace(kind="call")
        found.append(token)
    return found


def parse_expression(
    text: str, resolve: Resolver, written: WrittenOrder | None = None, tokens: list[Token] | None = None
) -> sp.Expr:
    """Parse one expression, with `resolve` giving the meaning of each name. It may come with its `tokens`."""
    with quoting(text):
        return ExpressionReader(tokens or classified(tokenize(text)), resolve, written=written).whole_expression()


def parse_comparisons(text: str, resolve: Resolver, equations: bool = False) -> list[sp.Basic]:
    """Parse a chain of inequalities such as `0 < a <= 1`."""
    with quoting(text):
        return ExpressionReader(classified(tokenize(text), has_keywords=False), resolve).whole_comparison(equations)


@contextmanager
def quoting(text: str) -> Iterator[None]:
    """Say which text an error is about, where there is no line to name."""
    try:
        yield
    except ParseError as error:
        raise ParseError(f'In "{text[:60]}": {error}') from None


class ExpressionReader:
    """A recursive-descent reader over the tokens of one expression."""

    def __init__(
        self,
        tokens: list[Token],
        resolve: Resolver,
        states: Collection[str] = (),
        written: WrittenOrder | None = None,
        own: Mapping[str, Caller] | None = None,
    ) -> None:
        if len(tokens) > MAX_EXPANDED_TOKENS:
            raise ParseError(f"this has more than {MAX_EXPANDED_TOKENS:,} symbols.")
        self._formulas, self._own = Formulas(written), own or {}
        self._tokens, self._next = tokens, tokens[0] if tokens else _END
        self._resolve = resolve
        self._states = states
        self._position = 0
        self._depth = 0

    def whole_expression(self) -> sp.Expr:
        result = self._choice(is_whole=True)
        self._expect_end()
        return result

    def whole_comparison(self, equations: bool = False) -> list[sp.Basic]:
        relations = []
        left = self._sum()
        comparisons = {
            mark: each for mark, each in (COMPARISONS | {"=": sp.Eq}).items() if equations or each is not sp.Eq
        }
        while self._next.text in comparisons:
            compare = comparisons[self._take().text]
            right = self._sum()
            relations.append(compare(left, right, evaluate=False))
            left = right
        if self._next.text in ("=", "=="):
            raise ParseError('an assumption is an inequality. To make two things equal, write a line "a = b".')
        self._expect_end()
        if not relations:
            raise ParseError('a comparison is needed, such as "A < K".')
        return relations

    def _take(self) -> Token:
        token = self._next
        self._skip(1)
        return token

    def _skip(self, count: int) -> None:
        self._position += count
        self._next = self._tokens[self._position] if self._position < len(self._tokens) else _END

    def _expect_end(self) -> None:
        if self._next.text == ")":
            raise ParseError('a closing bracket has no opening one. Remove it, or add "(" where it should begin.')
        if self._next is not _END:
            raise self._unexpected()

    def _unexpected(self) -> ParseError:
        before = spelled(self._tokens[max(0, self._position - 8) : self._position])
        if self._next is _END:
            return ParseError(f'something is missing after "{before}".' if before else "an expression is missing.")
        if label := advice.label_here(self._tokens, self._position):
            return ParseError(label)
        around = self._tokens[max(self._position - 1, 0) : self._position + 2]
        if [token.kind for token in around] == ["number", "mark", "number"]:
            if self._next.text == ",":
                remedy = advice.comma_in_number(self._tokens, self._position)
                return ParseError(f'the comma after "{before}" is out of place. {remedy}')
            if self._next.text == "'":
                return ParseError(f'the mark after "{before}" is out of place. Write thousands with no mark.')
        if self._next.text == "'":
            return ParseError(f'the derivative in "{before}\'" can only stand alone on the left of "=".')
        return ParseError(f'"{self._next.text}" is out of place' + (f' after "{before}".' if before else "."))

    def _choice(self, is_whole: bool = False) -> sp.Expr:
        """Read "a if test else b". Within brackets a comparison is a number too: 1 where it holds, and 0 elsewhere."""
        read, cases = self._sum if is_whole else self._test, []
        value = read()
        while self._is_at("if"):
            test = self._test()
            if not self._is_at("else"):
                raise ParseError('"if" needs an "else", as in "h*N if N > A else 0".')
            cases.append((value, test))
            value = read()
        if self._next.text in COMPARISONS:
            raise ParseError(
                'a comparison needs brackets, as in "h*(N > A)", or an "if". A bound on parameters has a line of '
                'its own, as in "assume A < K".'
            )
        return self._formulas.cases(cases, value)

    def _is_at(self, keyword: str) -> bool:
        found = self._next.kind == "mark" and self._next.text == keyword
        self._skip(found)
        return found

    def _test(self, keyword: str = "or") -> sp.Expr:
        read = partial(self._test, "and") if keyword == "or" else self._comparison
        parts = [read()]
        while self._is_at(keyword):
            parts.append(read())
        return self._formulas.logic(sp.Or if keyword == "or" else sp.And, parts) if parts[1:] else parts[0]

    def _comparison(self) -> sp.Expr:
        is_negated = self._is_at("not")
        left, tests = self._sum(), []
        while self._next.text in COMPARISONS:
            operator, right = self._take().text, self._sum()
            tests.append(self._formulas.compared(left, operator, right))
            left = right
        result = self._formulas.logic(sp.And, tests) if tests[1:] else tests[0] if tests else left
        return self._formulas.logic(sp.Not, [result]) if is_negated else result

    def _sum(self) -> sp.Expr:
        terms = [self._product()]
        while self._next.text in ("+", "-"):
            terms.append(self._product())
        return self._formulas.sum(terms)

    def _product(self) -> sp.Expr:
        start = self._position
        # The sign is a factor of its own, or sympy would multiply it into the first bracket.
        factors = [self._sign(), self._power()]
        dividing = False
        while True:
            if self._next.text in ("*", "/"):
                dividing = self._take().text == "/"
            elif self._next.kind != "mark" or self._next.text == "(":
                self._check_implied_product(start, dividing)
            else:
                return self._formulas.product(factors)
            factors.append(self._sign())
            factor = self._power()
            factors.append(self._formulas.reciprocal(factor) if dividing else factor)

    def _check_implied_product(self, start: int, dividing: bool) -> None:
        """Allow 2x, 2(x + 1) and (a + b)(c + d), which have one reading only."""
        previous, following = self._tokens[self._position - 1], self._next
        in_exponent = self._position - 2 >= start and self._tokens[self._position - 2].text == "^"
        if dividing or in_exponent or previous.kind == "name" or following.kind == "number":
            raise ParseError(advice.missing_operator(self._tokens, self._position, dividing or in_exponent))

    def _sign(self) -> sp.Expr:
        sign = sp.S.One
        while self._next.text in ("+", "-"):
            sign = -sign if self._take().text == "-" else sign
        return sign

    def _power(self) -> sp.Expr:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise ParseError(f"brackets or powers are nested more than {MAX_NESTING} deep.")
        is_e, result = self._next.text == "e", self._atom()
        if self._next.text == "^":
            self._take()
            exponent = self._sign() * self._power()
            if is_e and not exponent.is_number:
                raise ParseError('e is an ordinary name. Write "exp(...)", or "(e)^..." for a power of a parameter e.')
            result = self._formulas.power(result, exponent)
        self._depth -= 1
        return result

    def _atom(self) -> sp.Expr:
        if self._next.kind == "number":
            return typed_number(self._take().text)
        if self._next.text == "(":
            return self._bracketed(several=False)[0]
        if self._next.kind == "call" or (self._next.kind == "mark" and self._next.text == "if"):
            return self._call(self._take().text)
        if self._next.kind != "name":
            raise self._unexpected()
        name = self._take().text
        if name in FUNCTIONS:
            return self._call(name)
        if self._next.text == "(":
            self._skip_time_argument(name)
        return self._resolve(name)

    def _bracketed(self, several: bool) -> list[sp.Expr]:
        opening = self._position
        self._take()
        contents = [self._choice()]
        while several and self._next.text == ",":
            self._take()
            contents.append(self._choice())
        if self._next is _END:
            raise ParseError(
                f'the bracket opened at "{spelled(self._tokens[opening:])}" is never closed. Add ")" where it ends.'
            )
        if self._next.text != ")":
            raise self._unexpected()
        self._take()
        return contents

    def _call(self, name: str) -> sp.Expr:
        if name in self._own:
            return self._own[name](name, self._bracketed(several=True) if self._next.text == "(" else None)
        if self._next.text != "(":
            raise ParseError(advice.bare_function(self._tokens, self._position))
        opening = self._position
        if name == "Piecewise":
            return self._cases("piecewise", self._pairs())
        arguments = self._bracketed(several=True)
        if name in _CASES:
            return self._cases(name, arguments)
        function = FUNCTIONS.get(name) or FURTHER_FUNCTIONS[name]
        if name in _ARGUMENTS and len(arguments) not in _ARGUMENTS[name]:
            raise ParseError(f"{name} takes {' or '.join(map(str, _ARGUMENTS[name]))} arguments, not {len(arguments)}.")
        if len(arguments) not in _ARGUMENTS.get(name, (1,)):
            base = " For another base b, write log(x)/log(b)." if function is sp.log else ""
            raise ParseError(
                f'{name} takes one argument, but "{spelled(self._tokens[opening : self._position])}" has a comma. '
                f"Numbers have a point for decimals, and no mark for thousands.{base}"
            )
        return self._formulas.call(name, function, arguments)

    def _pairs(self) -> list[sp.Expr]:
        """Read sympy's way to write cases: ((a, test), (b, True))."""
        found: list[sp.Expr] = []
        while self._take().text in ("(", ",") and self._next.text == "(":
            self._take()
            found.append(self._choice())
            ending = [each.text for each in self._tokens[self._position : self._position + 4]]
            if ending == [",", "True", ")", ")"]:
                self._skip(len(ending))
                return found
            if self._take().text != ",":
                break
            found.append(self._choice())
            if self._take().text != ")":
                break
        raise ParseError('Piecewise needs a value for every case, as in "Piecewise((h, N > A), (0, True))".')

    def _cases(self, name: str, arguments: list[sp.Expr]) -> sp.Expr:
        example = "piecewise(h, N > A, 0)" if name == "piecewise" else f"{name}(N > A, h, 0)"
        if len(arguments) != 3 and not (name == "piecewise" and len(arguments) % 2 and arguments[1:]):
            raise ParseError(f'{name} needs a value for every case, as in "{example}".')
        values, tests = (arguments[:-1:2], arguments[1::2]) if name == "piecewise" else (arguments[1:2], arguments[:1])
        if any(isinstance(truth(each), sp.Ne) and not each.has(sp.Piecewise) for each in tests):
            raise ParseError(f'{name} needs comparisons in the right places, as in "{example}".')
        return self._formulas.cases(list(zip(values, tests, strict=True)), arguments[-1])

    def _skip_time_argument(self, name: str) -> None:
        opening = self._position
        if label := advice.label_here(self._tokens, opening):
            raise ParseError(label)
        self._bracketed(several=True)
        if name not in self._states or spelled(self._tokens[opening : self._position]) != f"({TIME})":
            raise ParseError(
                advice.not_a_function(
                    self._tokens, opening, self._position, self._states, [*FUNCTIONS, *FURTHER_FUNCTIONS, "piecewise"]
                )
            )


def typed_number(text: str) -> sp.Rational:
    if len(text) > MAX_DIGITS or abs(int(text.lower().partition("e")[2] or 0)) > MAX_DIGITS:
        raise too_many_digits()
    return check_number(sp.Rational(*Decimal(text).as_integer_ratio()))
