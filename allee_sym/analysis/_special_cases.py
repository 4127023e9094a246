"""The parameter cases that a generic solution leaves out."""

from collections.abc import Iterable

import sympy as sp

from allee_sym.algebra._compact import Writer
from allee_sym.algebra._decompose import SpecialCase
from allee_sym.algebra._formulas import Atom
from allee_sym.algebra._polynomials import distinct, factors, reading_order, variables
from allee_sym.algebra._region import Region
from allee_sym.algebra._signs import ANY, ZERO
from allee_sym.analysis._field import Setting, VectorField
from allee_sym.analysis._reduction import Assumed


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
