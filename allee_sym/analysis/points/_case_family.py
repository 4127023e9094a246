"""A family at which the rates have a Jacobian for some parameter values only, as x**n has at x = 0."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.algebra.polynomials import Atom
from allee_sym.analysis.points._family import Family
from allee_sym.analysis.points._locus import NOT_SMOOTH, Undecided


class FamilyCase(NamedTuple):
    """Where `clauses` hold, the matrix of `family` decides stability. It need not be the Jacobian."""

    clauses: list[Atom]
    family: Family
    is_jacobian: bool


@dataclass(eq=False)
class CaseFamily(Family):
    cases: Sequence[FamilyCase] = ()

    @cached_property
    def _where(self) -> list[sp.Basic]:
        return [self.condition(case.clauses, self.region) for case in self.cases]

    def smooth_parts(self) -> list[tuple[sp.Basic, Family]]:
        return [(where, case.family) for where, case in zip(self._where, self.cases, strict=True) if case.is_jacobian]

    def formula(self, compute: Callable[[Any], Any]) -> Any:
        """Return a Piecewise in each entry, which has no value where there is no Jacobian."""
        parts = self.smooth_parts()
        if not parts:
            return compute(self)

        def merged(values: Sequence[sp.Expr]) -> sp.Expr:
            if len(parts) == len(self.cases) and len(set(values)) == 1:
                return values[0]
            return sp.Piecewise(*zip(values, (where for where, _ in parts), strict=True))

        found = [compute(family) for _, family in parts]
        if not isinstance(found[0], sp.Tuple | sp.MatrixBase):
            return merged(found)
        entries = [merged(each) for each in zip(*found, strict=True)]
        return sp.Tuple(*entries) if isinstance(found[0], sp.Tuple) else sp.ImmutableMatrix(*found[0].shape, entries)

    def transversally_stable(self) -> sp.Basic:
        found = [
            case.family.transversally_stable() if case.is_jacobian or not self.free else Undecided(NOT_SMOOTH)
            for case in self.cases
        ]
        places = {each: [where for where, its in zip(self._where, found, strict=True) if its == each] for each in found}
        return found[0] if len(places) == 1 else sp.Or(*(sp.Or(*where) & each for each, where in places.items()))
