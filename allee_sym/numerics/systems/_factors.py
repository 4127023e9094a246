"""How a rate behaves as its state goes to zero."""

from collections.abc import Mapping, Sequence

import sympy as sp

from allee_sym.model.values import per_capita


def per_head(rate: sp.Expr, state: sp.Symbol) -> sp.Expr | None:
    """Return the per-capita rate, if the state is a factor of every term on every branch."""
    if rate.has(sp.Piecewise):
        rate = rate.replace(sp.Piecewise, lambda *cases: _factored(cases, state))
    return per_capita(rate, state)


def _factored(cases: Sequence[sp.Tuple], state: sp.Symbol) -> sp.Expr:
    rests = [per_capita(value, state) for value, _ in cases]
    if None in rests:
        return sp.Piecewise(*cases)
    return state * sp.Piecewise(*((rest, case[1]) for rest, case in zip(rests, cases, strict=True)))


def can_vanish(rate: sp.Expr, state: sp.Symbol, signs: Mapping[sp.Symbol, sp.Symbol]) -> bool:
    """Tell whether a rate that is written with the state as a factor may yet vanish more slowly, as x*x^p may."""
    falling = [
        each for each in rate.atoms(sp.Pow) if not each.exp.xreplace(signs).is_nonnegative and each.base.has(state)
    ]

    def stays_ordinary(base: sp.Expr) -> bool:
        """As K + x does, which is seen without asking sympy."""
        is_plain = base.is_Add and not base.has(sp.Piecewise, *falling) and not all(t.has(state) for t in base.args)
        return bool(is_plain or _leading(base, state)[0] == 0)

    if all(stays_ordinary(power.base) for power in falling):
        return False
    return per_head(rate, state) is not None and not (_leading(rate, state)[0] - 1).xreplace(signs).is_nonnegative


def with_powers_joined(rate: sp.Expr, states: Sequence[sp.Symbol]) -> sp.Expr:
    """Return the rate with one power of each of these states in a term, so that it is not 0/0 where they are zero."""
    for state in states:
        rate = _joined(rate, state)
    return rate


def _joined(node: sp.Expr, state: sp.Symbol) -> sp.Expr:
    if node.is_Add:
        return sp.Add(*(_joined(term, state) for term in node.args))
    if isinstance(node, sp.Piecewise):
        return sp.Piecewise(*((_joined(value, state), condition) for value, condition in node.args))
    for index, factor in enumerate(node.args if node.is_Mul else ()):
        others = sp.Mul(*node.args[:index], *node.args[index + 1 :])
        if factor.is_Add and any(_leading(term, state)[0] != 0 for term in factor.args):
            return sp.Add(*(_joined(others * term, state) for term in factor.args))
        if isinstance(factor, sp.Piecewise) and factor.has(state):
            return sp.Piecewise(*((_joined(others * value, state), condition) for value, condition in factor.args))
    exponent, rest = _leading(node, state)
    return state**exponent * rest


def _leading(node: sp.Expr, state: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """Return (e, c) with node = state^e * c, where c stays of ordinary size as the state vanishes."""
    if node == state:
        return sp.S.One, sp.S.One
    if node.is_Pow and node.base.has(state) and not node.exp.has(state):
        exponent, rest = _leading(node.base, state)
        return exponent * node.exp, rest**node.exp
    if isinstance(node, sp.Piecewise) and node.has(state):
        least = sp.Min(*(_leading(value, state)[0] for value, _ in node.args if value != 0))
        return least, node / state**least
    if (node.is_Mul or node.is_Add) and node.has(state):
        exponents, rests = zip(*(_leading(part, state) for part in node.args), strict=True)
        if node.is_Mul:
            return sp.Add(*exponents), sp.Mul(*rests)
        least = sp.Min(*exponents)
        return least, sp.Add(*(state ** (e - least) * rest for e, rest in zip(exponents, rests, strict=True)))
    return sp.S.Zero, node
