"""Build sympy formulas for the readers of every format, within the limits on size."""

from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from allee_sym._errors import ParseError
from allee_sym.algebra.expressions import raised
from allee_sym.model.text._quick_forms import product_of, reciprocal_of, sum_of
from allee_sym.model.values import (
    MAX_ARGUMENTS,
    MAX_EXPANDED_TOKENS,
    Sizes,
    TooLargeError,
    check_exponent,
    check_power,
    check_product,
    check_sum,
    is_not_real,
    within_limits,
)

# sympy sorts what it is given. This keeps each sum's terms, and each product's bases, in the author's order.
WrittenOrder = dict[sp.Expr, tuple[sp.Expr, ...]]
COMPARISONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "!=": sp.Ne, "==": sp.Eq}


class Formulas:
    """Each method refuses what would be too large, or not real, before sympy works it out."""

    def __init__(self, written: WrittenOrder | None = None) -> None:
        self.written = {} if written is None else written
        self._sizes = Sizes()
        self._lengths: dict[sp.Basic, int] = {}

    def sum(self, terms: Sequence[sp.Expr]) -> sp.Expr:
        if len(terms) == 1:
            return self._sizes.check(terms[0])
        check_sum(terms)
        total = self._sizes.check(sum_of(terms))
        self.written.setdefault(total, tuple(part for term in terms for part in self._terms_of(term)))
        return total

    def _terms_of(self, term: sp.Expr) -> tuple[sp.Expr, ...]:
        return self.written.get(term, term.args) if term.is_Add else (term,)

    def product(self, factors: Sequence[sp.Expr]) -> sp.Expr:
        check_product(factors)
        product = product_of(factors)
        if product.is_Mul and (rest := product.as_coeff_Mul()[1]).is_Mul:
            bases = (part.as_base_exp()[0] for factor in factors for part in sp.Mul.make_args(factor))
            self.written.setdefault(rest, tuple(bases))
        return product

    def reciprocal(self, divisor: sp.Expr) -> sp.Expr:
        if divisor == 0:
            raise ParseError("there is a division by zero.")
        return reciprocal_of(divisor)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        check_power(base, exponent)
        if base == 0 and exponent.is_negative:
            raise ParseError("there is a division by zero.")
        result = self._sizes.check(raised(base, exponent))
        if is_not_real(result):
            raise ParseError("a root or power has no real value.")
        return result

    def call(self, name: str, function: Callable[..., sp.Expr], arguments: Sequence[sp.Expr]) -> sp.Expr:
        if len(arguments) > MAX_ARGUMENTS:
            raise ParseError(f"{name} has more than {MAX_ARGUMENTS} arguments.")
        if function is sp.sqrt:
            return self.power(arguments[0], sp.S.Half)
        if function in (sp.exp, sp.sinh, sp.cosh, sp.factorial, sp.gamma, sp.loggamma):
            for term in sp.Add.make_args(arguments[0]):  # sympy turns exp(n*log(9)) into 9**n
                check_exponent(term)
                for logarithm in term.atoms(sp.log):
                    check_power(logarithm.args[0], term.as_coeff_Mul()[0])
        try:
            # sympy simplifies nested min and max only part of the way, so they would not read back the same.
            as_written = function in (sp.Min, sp.Max) and not all(each.is_number for each in arguments)
            result = function(*arguments, **({"evaluate": False} if as_written else {}))
        except (ValueError, TypeError, ZeroDivisionError):
            result = sp.nan
        if is_not_real(result):
            raise ParseError(f"{name} has no real value at these arguments.")
        return self._sizes.check(_in_listed_functions(result))

    def compared(self, left: sp.Expr, operator: str, right: sp.Expr) -> sp.Expr:
        """Return 1 where a comparison holds, and 0 elsewhere."""
        if not (left.has(sp.Piecewise) or right.has(sp.Piecewise)):
            return indicator(COMPARISONS[operator](left, right, evaluate=(left - right).is_number))
        # sympy rewrites a condition that holds cases, slowly and not always rightly, but leaves a step alone.
        step = sp.Heaviside(left - right if ">" in operator else right - left, int("=" in operator))
        differs = sp.sign(left - right) ** 2
        return {"==": 1 - differs, "!=": differs}.get(operator, step)

    def cases(self, cases: Sequence[tuple[sp.Expr, sp.Expr]], otherwise: sp.Expr) -> sp.Expr:
        """Return the first value whose test is not zero."""
        result = otherwise
        for value, test in reversed(cases):
            if isinstance(condition := truth(test), sp.Ne) and condition.has(sp.Piecewise):
                holds = test if isinstance(test, sp.Heaviside) else sp.sign(test) ** 2
                result = holds * value + (1 - holds) * result
            else:
                rest = result.args if isinstance(result, sp.Piecewise) else [(result, True)]
                result = sp.Piecewise((value, condition), *rest)
            self.within_limits(result)
        return result

    def logic(self, connective: type, tests: Sequence[sp.Expr]) -> sp.Expr:
        """Join tests by And, Or, Xor or Not."""
        conditions = list(map(truth, tests))
        if not any(each.has(sp.Piecewise) for each in conditions):
            check_exponent(sp.Integer(2 ** min(len(tests), 20) if connective is sp.Xor else 0))
            return indicator(sp.to_nnf(connective(*conditions), simplify=False))
        ones = [sp.sign(each) ** 2 for each in tests]
        forms = {sp.And: sp.Mul(*ones), sp.Or: sp.sign(sp.Add(*ones)), sp.Xor: sp.Mod(sp.Add(*ones), 2)}
        return forms.get(connective, 1 - ones[0])

    def applied(self, body: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        """Put arguments into a function of the author's own."""
        try:
            result = within_limits(body, values)
        except TooLargeError:
            raise ParseError("a function's arguments make its formula too large.") from None
        if is_not_real(result):
            raise ParseError("a function has no real value at these arguments.")
        self._carry_order(body, values)
        return self.within_limits(result)

    def _carry_order(self, body: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        if all(each.is_Symbol for each in values.values()):
            for part in sp.preorder_traversal(body):
                if part in self.written:
                    self.written.setdefault(
                        part.xreplace(values), tuple(e.xreplace(values) for e in self.written[part])
                    )

    def within_limits(self, formula: sp.Expr) -> sp.Expr:
        """Parts that are shared cost no memory, but each later step would visit every copy."""
        if self._length(self._sizes.check(formula)) > MAX_EXPANDED_TOKENS:
            raise ParseError(f"written out in full, this has more than {MAX_EXPANDED_TOKENS:,} symbols.")
        return formula

    def _length(self, node: sp.Basic) -> int:
        if node not in self._lengths:
            self._lengths[node] = 1 + sum(map(self._length, node.args))
        return self._lengths[node]


def indicator(condition: sp.Basic) -> sp.Expr:
    return sp.Piecewise((1, condition), (0, True))


def truth(test: sp.Expr) -> sp.Basic:
    """Return the condition for a test not to be zero."""
    if isinstance(test, sp.Piecewise) and [value for value, _ in test.args] == [1, 0]:
        return test.args[0][1]
    return sp.Ne(test, 0, evaluate=test.is_number)


def _in_listed_functions(call: sp.Expr) -> sp.Expr:
    """sympy takes a symbol to be complex, as in abs(exp(x)) = exp(re(x)), and shifts tan into cot."""
    if not call.has(sp.re, sp.im, sp.cot):
        return call
    return call.replace(sp.re, lambda z: z).replace(sp.im, lambda _: 0).replace(sp.cot, lambda z: 1 / sp.tan(z))
