"""Parse arithmetic into sympy. Nothing here evaluates text as Python."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from decimal import Decimal

import sympy as sp

from allee_sym._errors import ParseError
from allee_sym.algebra.expressions import raised
from allee_sym.model.text import _advice as advice
from allee_sym.model.text._tokens import TIME, Token, spelled, tokenize
from allee_sym.model.values import (
    MAX_ARGUMENTS,
    MAX_DIGITS,
    MAX_EXPANDED_TOKENS,
    MAX_NESTING,
    Sizes,
    check_exponent,
    check_number,
    check_power,
    check_product,
    check_sum,
    is_not_real,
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
_COMPARISONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "!=": sp.Ne}
_END = Token("mark", "")

Resolver = Callable[[str], sp.Expr]
# sympy sorts what it is given. This keeps each sum's terms, and each product's bases, in the author's order.
WrittenOrder = dict[sp.Expr, tuple[sp.Expr, ...]]


def parse_expression(
    text: str, resolve: Resolver, written: WrittenOrder | None = None, tokens: list[Token] | None = None
) -> sp.Expr:
    """Parse one expression, with `resolve` giving the meaning of each name. It may come with its `tokens`."""
    with quoting(text):
        return ExpressionReader(tokens or tokenize(text), resolve, written=written).whole_expression()


def parse_comparisons(text: str, resolve: Resolver, equations: bool = False) -> list[sp.Basic]:
    """Parse a chain of inequalities such as `0 < a <= 1`."""
    with quoting(text):
        return ExpressionReader(tokenize(text), resolve).whole_comparison(equations)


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
        self, tokens: list[Token], resolve: Resolver, states: Collection[str] = (), written: WrittenOrder | None = None
    ) -> None:
        if len(tokens) > MAX_EXPANDED_TOKENS:
            raise ParseError(f"this has more than {MAX_EXPANDED_TOKENS:,} symbols.")
        self._written = {} if written is None else written
        self._sizes = Sizes()
        self._tokens = tokens
        self._resolve = resolve
        self._states = states
        self._position = 0
        self._depth = 0

    def whole_expression(self) -> sp.Expr:
        result = self._sum()
        self._expect_end()
        return result

    def whole_comparison(self, equations: bool = False) -> list[sp.Basic]:
        relations = []
        left = self._sum()
        comparisons = _COMPARISONS | ({"=": sp.Eq, "==": sp.Eq} if equations else {})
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

    @property
    def _next(self) -> Token:
        return self._tokens[self._position] if self._position < len(self._tokens) else _END

    def _take(self) -> Token:
        token = self._next
        self._position += 1
        return token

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

    def _sum(self) -> sp.Expr:
        terms = [self._product()]
        while self._next.text in ("+", "-"):
            terms.append(self._product())
        check_sum(terms)
        total = self._sizes.check(sp.Add(*terms))
        if len(terms) > 1:
            self._written.setdefault(total, tuple(part for term in terms for part in self._terms_of(term)))
        return total

    def _terms_of(self, term: sp.Expr) -> tuple[sp.Expr, ...]:
        return self._written.get(term, term.args) if term.is_Add else (term,)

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
                return self._multiplied(factors)
            factors.append(self._sign())
            factor = self._power()
            if dividing and factor == 0:
                raise ParseError("there is a division by zero.")
            factors.append(1 / factor if dividing else factor)

    def _multiplied(self, factors: list[sp.Expr]) -> sp.Expr:
        check_product(factors)
        product = sp.Mul(*factors)
        if (rest := product.as_coeff_Mul()[1]).is_Mul:
            bases = (part.as_base_exp()[0] for factor in factors for part in sp.Mul.make_args(factor))
            self._written.setdefault(rest, tuple(bases))
        return product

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
            result = self._raised(result, exponent)
        self._depth -= 1
        return result

    def _raised(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        check_power(base, exponent)
        if base == 0 and exponent.is_negative:
            raise ParseError("there is a division by zero.")
        result = self._sizes.check(raised(base, exponent))
        if is_not_real(result):
            raise ParseError("a root or power has no real value.")
        return result

    def _atom(self) -> sp.Expr:
        if self._next.kind == "number":
            return _number(self._take().text)
        if self._next.text == "(":
            return self._bracketed(several=False)[0]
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
        contents = [self._sum()]
        while several and self._next.text == ",":
            self._take()
            contents.append(self._sum())
        if self._next is _END:
            raise ParseError(
                f'the bracket opened at "{spelled(self._tokens[opening:])}" is never closed. Add ")" where it ends.'
            )
        if self._next.text != ")":
            raise self._unexpected()
        self._take()
        return contents

    def _call(self, name: str) -> sp.Expr:
        if self._next.text != "(":
            raise ParseError(advice.bare_function(self._tokens, self._position))
        opening = self._position
        arguments = self._bracketed(several=True)
        if len(arguments) > 1 and name not in ("min", "max"):
            base = " For another base b, write log(x)/log(b)." if FUNCTIONS[name] is sp.log else ""
            raise ParseError(
                f'{name} takes one argument, but "{spelled(self._tokens[opening : self._position])}" has a comma. '
                f"Numbers have a point for decimals, and no mark for thousands.{base}"
            )
        if len(arguments) > MAX_ARGUMENTS:
            raise ParseError(f"{name} has more than {MAX_ARGUMENTS} arguments.")
        if name == "sqrt":
            return self._raised(arguments[0], sp.S.Half)
        if name == "exp":
            for term in sp.Add.make_args(arguments[0]):  # sympy turns exp(n*log(9)) into 9**n
                check_exponent(term)
                for logarithm in term.atoms(sp.log):
                    check_power(logarithm.args[0], term.as_coeff_Mul()[0])
        try:
            # sympy simplifies nested min and max only part of the way, so they would not read back the same.
            as_written = name in ("min", "max") and not all(each.is_number for each in arguments)
            result = FUNCTIONS[name](*arguments, **({"evaluate": False} if as_written else {}))
        except (ValueError, TypeError):
            result = sp.nan
        if is_not_real(result):
            raise ParseError(f"{name} has no real value at these arguments.")
        return self._sizes.check(_in_listed_functions(result))

    def _skip_time_argument(self, name: str) -> None:
        opening = self._position
        if label := advice.label_here(self._tokens, opening):
            raise ParseError(label)
        self._bracketed(several=True)
        if name not in self._states or spelled(self._tokens[opening : self._position]) != f"({TIME})":
            raise ParseError(advice.not_a_function(self._tokens, opening, self._position, self._states, FUNCTIONS))


def _number(text: str) -> sp.Rational:
    if len(text) > MAX_DIGITS or abs(int(text.lower().partition("e")[2] or 0)) > MAX_DIGITS:
        raise too_many_digits()
    return check_number(sp.Rational(*Decimal(text).as_integer_ratio()))


def _in_listed_functions(call: sp.Expr) -> sp.Expr:
    """sympy takes a symbol to be complex, as in abs(exp(x)) = exp(re(x)), and shifts tan into cot."""
    if not call.has(sp.re, sp.im, sp.cot):
        return call
    return call.replace(sp.re, lambda z: z).replace(sp.im, lambda _: 0).replace(sp.cot, lambda z: 1 / sp.tan(z))
