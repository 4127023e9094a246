"""How R0 responds to each parameter."""

from collections.abc import Sequence

import sympy as sp

from allee_sym._errors import UnsupportedError
from allee_sym.analysis.epidemics._premises import Premises, compared, tidy
from allee_sym.model.display import width
from allee_sym.model.values import derivatives


def elasticity(
    value: sp.Expr, parameter: sp.Symbol, defining: Sequence[sp.Expr], roots: Sequence[sp.Symbol], premises: Premises
) -> sp.Expr:
    """Return d log value / d log parameter. The states in `roots` move so that `defining` stays zero."""
    if value == 0:
        raise UnsupportedError("R0 is zero, so it has no elasticities.")
    if isinstance(value, sp.Max):
        cases = [
            (
                elasticity(each, parameter, defining, roots, premises),
                sp.And(*(compared(each, ">=", b) for b in value.args[i + 1 :])),
            )
            for i, each in enumerate(value.args)
        ]
        return sp.Piecewise(*cases)
    base, exponent = value.as_base_exp()
    if exponent.is_Rational and exponent != 1:
        return tidy(exponent * elasticity(base, parameter, defining, roots, premises))
    slope = derivatives([value], [parameter])[0]
    if defining:
        moves = derivatives(defining, roots).LUsolve(-derivatives(defining, [parameter]))
        slope += (derivatives([value], roots) * moves)[0]
    plain = parameter * slope / value
    return min(tidy(plain), plain, *([] if defining else _around_a_root(value, parameter, premises)), key=width)


def _around_a_root(value: sp.Expr, parameter: sp.Symbol, premises: Premises) -> list[sp.Expr]:
    """Return the elasticity of u + v*sqrt(D) as a + b/sqrt(D), or nothing if that form could divide by zero."""
    roots = [each for each in value.atoms(sp.Pow) if each.exp == sp.S.Half]
    if len(roots) != 1:
        return []
    root, radicand = sp.Dummy(positive=True), roots[0].base
    named = value.xreplace({roots[0]: root})
    v = derivatives([named], [root])[0]
    if v.has(root):
        return []
    u = named.xreplace({root: 0})
    du, dv, change = derivatives([u, v, radicand], [parameter])
    dv += v * change / (2 * radicand)
    norm = u**2 - v**2 * radicand
    a, b = (tidy(parameter * each / norm) for each in (du * u - dv * v * radicand, (dv * u - du * v) * radicand))
    is_defined = all(premises.prove(compared(sp.denom(each), "!=")) for each in (a, b))
    return [a + b / roots[0]] if is_defined else []
