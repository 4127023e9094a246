"""The parameter cases that a generic solution leaves out."""

from collections.abc import Iterable

import sympy as sp

from allee_sym.algebra.elimination import SpecialCase
from allee_sym.algebra.polynomials import (
    ANY,
    ZERO,
    Atom,
    Polynomial,
    Writer,
    degree,
    distinct,
    evident_sign,
    factors,
    linear_root,
    reading_order,
    variables,
)
from allee_sym.algebra.prover import Region
from allee_sym.analysis.points import Setting, VectorField
from allee_sym.analysis.solvers._reduction import Assumed
from allee_sym.model.definition import Model


def substitutions(model: Model, equation: sp.Basic) -> list[dict[sp.Symbol, sp.Expr]] | None:
    """Return values of parameters that between them cover the solutions of an equation, or None if none are found."""
    if not isinstance(equation, sp.Eq):
        return None
    setting = Setting(model, [equation.lhs - equation.rhs])
    numerator = setting.ring.fraction(equation.lhs - equation.rhs).numerator
    return _solutions(setting, numerator) if numerator else None


def _solutions(setting: Setting, polynomial: Polynomial) -> list[dict[sp.Symbol, sp.Expr]] | None:
    ring, signs, found = setting.ring, setting.signs(ANY), []
    for each in (piece for piece in factors(polynomial) if len(piece) == 1 or not evident_sign(piece, signs)):
        inside = sp.Tuple(*(ring.generators[v] for v in variables(each) if v in ring.kernels))
        plain = [v for v in variables(each) if v not in ring.kernels and not inside.has(ring.generators[v])]
        linear = [
            (not evident_sign(each.derivative(v), signs), len(each.derivative(v)), v)
            for v in plain
            if degree(each, v) == 1
        ]
        if linear:
            may_vanish, _, variable = min(linear)
            found.append({ring.generators[variable]: Writer(ring).fraction(linear_root(each, variable))})
            rest = _solutions(setting, each.derivative(variable)) if may_vanish else []
            if rest is None:
                return None
            found += rest
        elif len(variables(each)) == len(plain) == 1:
            symbol = ring.generators[plain[0]]
            found += [{symbol: root} for root in sp.Poly(ring.expanded(each), symbol).real_roots()]
        else:
            return None
    return found


def special_conditions(field: VectorField, cases: Iterable[SpecialCase | Assumed]) -> tuple[sp.Basic, ...]:
    """Return one equation for each irreducible case that the assumptions allow, or true for one that always holds."""
    cases = list(cases)
    assumed = [case.quantity for case in cases if isinstance(case, Assumed)]
    setting = Setting(field.model, assumed) if assumed else field
    ring = setting.ring
    polynomials = [ring.fraction(quantity).numerator for quantity in assumed]
    polynomials += [
        field.constants.remainder(case.tower.within(field.states).norm(case.polynomial))
        for case in cases
        if isinstance(case, SpecialCase)
    ]
    region = Region(setting.signs(ANY), facts=setting.assumptions)
    conditions = []
    for each in sorted(
        distinct(piece for polynomial in polynomials for piece in factors(polynomial)), key=reading_order
    ):
        if not variables(each).isdisjoint(setting.states) or region.rules_out(Atom((each,), ZERO)):
            continue
        relation = Writer(ring).relation(Atom((each,), ZERO))
        difference = relation.lhs - relation.rhs
        if ring.kernels and sp.expand(difference) == 0:
            conditions.append(sp.true)
        elif not difference.is_number:
            conditions.append(relation)
        elif not difference.is_nonzero:
            conditions.append(sp.true)
    return tuple(conditions)
