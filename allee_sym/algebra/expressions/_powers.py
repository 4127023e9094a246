"""Powers of numbers that stay small. sympy writes 24**1.648773 as a root of an integer with 600,000 digits."""

from collections.abc import Callable, Mapping

import sympy as sp

_FINEST_SAFE_ROOT, _LARGEST_PRIME_SOUGHT = 12, 2**15


def raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Return base**exponent. Under a fine root, each prime of the base's numbers is raised on its own."""
    if not exponent.is_Rational or exponent.is_Integer:
        return base**exponent
    primes, others = [], []
    for factor in sp.Mul.make_args(base):
        number, power = factor.as_base_exp()
        if not (number.is_Rational and number != 0 and power.is_Rational and (power * exponent).q > _FINEST_SAFE_ROOT):
            others.append(factor)
            continue
        others.append(sp.sign(number) ** power)
        counts = abs(number).factors(limit=_LARGEST_PRIME_SOUGHT, use_rho=False, use_pm1=False)
        primes += [sp.Integer(prime) ** (count * power * exponent) for prime, count in counts.items()]
    return sp.Mul(*primes, sp.Mul(*others) ** exponent) if primes else base**exponent


def with_values(
    expression: sp.Basic,
    values: Mapping[sp.Basic, sp.Basic],
    before_building: Callable[[type, list[sp.Basic]], None] = lambda *_: None,
) -> sp.Basic:
    """Substitute as `xreplace` does, but through `raised`. Branches of a Piecewise that are not taken are skipped."""
    known = dict(values)

    def rebuilt(node: sp.Basic) -> sp.Basic:
        if node not in known:
            known[node] = node if node.is_Atom or isinstance(node, sp.CRootOf) else anew(node)
        return known[node]

    def anew(node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.Piecewise):
            branches = []
            for value, condition in node.args:
                if (now := holding(condition)) is not sp.false:
                    branches.append((rebuilt(value), now))
                if now is sp.true:
                    break
            return sp.Piecewise(*branches) if branches else sp.nan
        parts = [rebuilt(each) for each in node.args]
        if all(new is old for new, old in zip(parts, node.args, strict=True)):
            return node
        before_building(node.func, parts)
        try:
            return raised(*parts) if node.is_Pow else node.func(*parts)
        except (ValueError, ZeroDivisionError):  # as min and max say of a number that is not real
            return sp.nan

    def holding(condition: sp.Basic) -> sp.Basic:
        if isinstance(condition, sp.And | sp.Or):
            return condition.func(*map(holding, condition.args))
        try:
            return rebuilt(condition)
        except TypeError:  # a comparison with something that is not real
            return sp.false

    return rebuilt(expression)
