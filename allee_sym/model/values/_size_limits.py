"""How large a model may be. The limits are far above real models, and keep a slip such as 9^9^9 from hanging."""

from collections.abc import Iterable, Mapping

import sympy as sp

from allee_sym._errors import ModelError, ParseError
from allee_sym.algebra.expressions import with_values

MAX_CHARACTERS = 1_000_000
MAX_EXPANDED_TOKENS = 100_000
MAX_NESTING = 50
MAX_EXPONENT = 1000
MAX_DEGREE = 5000
MAX_DIGITS = 1000
MAX_ARGUMENTS = 20
_TOO_LARGE_A_NUMBER = 10**MAX_DIGITS
_MOST_BITS = 4 * MAX_DIGITS
_DEEPEST_TREE = 2 * MAX_NESTING + 4  # each level of brackets is a sum and a product


class TooLargeError(ModelError):
    """Values would make a model too large."""


def too_many_digits() -> ParseError:
    return ParseError(f"a number has more than {MAX_DIGITS:,} digits.")


def check_number(number: sp.Rational) -> sp.Rational:
    if max(abs(number.p), number.q) >= _TOO_LARGE_A_NUMBER:
        raise too_many_digits()
    return number


def check_exponent(exponent: sp.Expr) -> None:
    if exponent.is_Integer and abs(exponent.p) <= MAX_EXPONENT:
        return
    if exponent.is_number and exponent.is_finite and abs(exponent.evalf(5)) > MAX_EXPONENT:
        raise ParseError(f"an exponent is larger than {MAX_EXPONENT:,}.")


def check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    """Refuse a power before sympy works it out."""
    check_exponent(exponent)
    if exponent.is_Rational:
        numbers = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(base))
        bits = sum(max(abs(n.p), n.q).bit_length() - 1 for n in numbers if n.is_Rational)
        # To take a root of index q, sympy raises the number's factors to powers up to q.
        if bits * max(abs(exponent), min(exponent.q, MAX_EXPONENT) / 100) > _MOST_BITS:
            raise too_many_digits()
        if bits and exponent.q > MAX_EXPONENT * MAX_EXPONENT:
            raise ParseError("an exponent on a number has more than six decimal places.")


def check_product(factors: Iterable[sp.Expr]) -> None:
    """Refuse a product before sympy multiplies its numbers."""
    product = sp.S.One
    for factor in factors:
        if (number := factor.as_coeff_Mul()[0]) is not sp.S.One:
            product = check_number(product * number)


def check_sum(terms: Iterable[sp.Expr]) -> None:
    """Refuse a sum before sympy collects its like terms."""
    totals: dict[sp.Expr, sp.Rational] = {}
    for coefficient, rest in (part.as_coeff_Mul() for term in terms for part in sp.Add.make_args(term)):
        totals[rest] = check_number(totals[rest] + coefficient if rest in totals else coefficient)


def within_limits(expression: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Put values in, and refuse each power, product or sum that would be too large before sympy works it out."""

    def check(function: type, parts: list[sp.Basic]) -> None:
        if function is sp.Pow and parts[1].is_Rational and parts[0] not in (0, 1, -1):
            check_exponent(parts[1])
            check_power(parts[0], parts[1].floor())
        elif function is sp.exp:  # sympy turns exp(n*log(9)) into 9**n
            for term in sp.Add.make_args(parts[0]):
                for logarithm in term.atoms(sp.log):
                    check_power(logarithm.args[0], term.as_coeff_Mul()[0].floor())
        elif function in (sp.factorial, sp.gamma, sp.binomial):
            check_exponent(parts[0])
        elif function in (sp.Mul, sp.Add):
            (check_product if function is sp.Mul else check_sum)(parts)

    try:
        return with_values(expression, values, check)
    except ParseError as error:
        names = ", ".join(sorted(str(symbol) for symbol in values if expression.has(symbol)))
        raise TooLargeError(f"With the values of {names} put in, {error} Choose smaller ones.") from None


class Sizes:
    """Checks whole expressions. It remembers their parts, so a part that is used many times is looked at once."""

    def __init__(self) -> None:
        self._known: dict[sp.Basic, tuple[int, int]] = {}

    def check(self, expression: sp.Expr) -> sp.Expr:
        self._depth_and_degree(expression, 0)
        return expression

    def _depth_and_degree(self, node: sp.Basic, level: int) -> tuple[int, int]:
        known = (0, 1) if node.is_Symbol else self._known.get(node)
        if level + (known[0] if known else 0) > _DEEPEST_TREE:
            raise ParseError(f"written out in full, brackets or powers are nested more than {MAX_NESTING} deep.")
        if known is None:
            depth, degrees = 0, []
            for each in node.args:
                below, degree = self._depth_and_degree(each, level + 1)
                depth = max(depth, below + 1)
                degrees.append(degree)
            known = self._known[node] = depth, _degree(node, degrees)
        if known[1] > MAX_DEGREE:
            raise ParseError(f"multiplied out, the degree is more than {MAX_DEGREE:,}.")
        return known


def _degree(node: sp.Basic, parts: list[int]) -> int:
    """A root such as sqrt(2) counts as a symbol, since its powers swell in the same way."""
    if node.is_Rational:
        check_number(node)
        return 0
    if node.is_Pow:
        check_exponent(node.exp)
        return max(parts[0], 1) * (int(abs(node.exp).ceiling()) if node.exp.is_Rational else 1)
    return sum(parts) if node.is_Mul else max([1, *parts])
