"""Try a claim about an equilibrium in its own coordinates, where a paper's form of a condition is short."""

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

from allee_sym.algebra.polynomials import all_of, from_condition
from allee_sym.algebra.prover import Method
from allee_sym.analysis.equilibria import Equilibrium, origins_in, with_meanings
from allee_sym.analysis.points import Family, VectorField
from allee_sym.model.display import width

_WIDEST_PLAIN = 300  # a shorter claim about a rational point is quick as it stands
_CONNECTIVES = (sp.And, sp.Or, sp.Not, sp.Implies, sp.Equivalent)


def proof_that_none_satisfies(condition: sp.Basic, equilibrium: Equilibrium) -> Method | None:
    """Return how it was proved that no feasible point satisfies the condition. None means nothing."""
    family = equilibrium._locus
    if not (isinstance(family, Family) and isinstance(family.setting, VectorField)) or family.free:
        return None
    if not family.roots and width(condition) <= _WIDEST_PLAIN:
        return None
    own = family.feasible_starring
    meanings = {
        origin: sp.true if origin.name == "exists" else equilibrium._formula("starred stable")
        for origin, is_whole in origins_in(condition, equilibrium.model).items()
        if is_whole and origin.equilibrium is equilibrium and origin.name in ("exists", "stable")
    }
    condition = with_meanings(condition, meanings)
    if own is None or not _is_covered(condition, family):
        return None
    try:
        statement = from_condition(condition, lambda each: own.on_face(own.ring.fraction(each)))
    except ZeroDivisionError:
        return None
    on_branch = all_of([statement, *family.branch_clauses])
    proof = own.variety.proof_of_emptiness
    return proof(statement) or (proof(on_branch) if len(family.radicals) == 1 else None)


def _is_covered(condition: sp.Basic, family: Family) -> bool:
    if isinstance(condition, _CONNECTIVES):
        return all(_is_covered(part, family) for part in condition.args)
    if isinstance(condition, Relational):
        return all(isinstance(side, sp.Expr) and family.ring.covers(side) for side in condition.args)
    return isinstance(condition, BooleanAtom)
