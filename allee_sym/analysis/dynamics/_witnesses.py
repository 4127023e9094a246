"""Exact reasons why a property fails, in a model whose parameters all have values."""

from collections.abc import Iterator, Sequence

import sympy as sp

from allee_sym.algebra.expressions import exact_sign, truth_at
from allee_sym.algebra.matrices import Spectrum
from allee_sym.analysis.certificates import Quest, routes, siphons
from allee_sym.analysis.counterexamples import Scope, points_at
from allee_sym.analysis.dynamics._necessity import permanence_quantities
from allee_sym.analysis.dynamics._question import Name, Question, equilibria_of
from allee_sym.analysis.equilibria import Equilibria, Equilibrium
from allee_sym.analysis.points import Point, readable
from allee_sym.analysis.stability import first_integrals
from allee_sym.analysis.theorems import Grade, Known, Values, compare, defined, regular
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Formula, cell_text, plain_text

Witness = tuple[str, Values]  # what goes wrong, and a start from which it does, if one is known


def first_witness(question: Question, values: Values) -> Witness | None:
    return next(_Witnesses(question, values).all(), None)


class _Witnesses:
    def __init__(self, question: Question, values: Values) -> None:
        self._question, self._name, self._values = question, question.name, values
        self._model: Model = question.model.at(values)
        self._known = Known.start(self._model)
        self._quest = Quest(self._equilibria, narrows=False)

    def _equilibria(self) -> Equilibria:
        return equilibria_of(self._model)

    def all(self) -> Iterator[Witness]:
        quest, known, name, target = self._quest, self._known, self._name, self._question.target
        if name in (Name.GLOBALLY_STABLE, Name.PERMANENT, Name.EXTINCT):
            yield from self._among_equilibria()
        if name in (Name.BOUNDED, Name.PERMANENT, Name.GLOBALLY_STABLE):
            proofs = routes.unbounded(quest, known, from_inside=name != Name.BOUNDED)
            yield from ((cell_text(each.lines[-1].cell), {}) for each in proofs)
        if name == Name.PERMANENT or (target is not None and target.is_interior):
            yield from ((cell_text(each.lines[-1].cell), {}) for each in routes.drawn_to_the_boundary(quest, known))
        if name == Name.NO_CYCLES:
            for each in routes.has_cycle(quest, known):
                integral = each.certificate.get("H")
                yield ("a trapping region holds a cycle" if integral is None else _conserved(integral)), {}
        if name == Name.HAS_CYCLE:
            for each in routes.no_cycles(quest, known):
                multiplier = each.certificate.get("B")
                yield (
                    (
                        "no cycle is possible"
                        if multiplier is None
                        else f"the Dulac multiplier {plain_text(multiplier)} rules out cycles"
                    ),
                    {},
                )
        for group in (each for each in siphons(known) if self._question.lost.intersection(each)):
            yield from ((f"{sp.Add(*group)} persists", {}) for _ in routes.lasting(quest, known, group))

    def _among_equilibria(self) -> Iterator[Witness]:
        found, target, states = self._equilibria(), self._question.target, self._model.states
        own = None
        if target is not None:
            if any(
                truth_at(case, self._values) is not False
                for case in target._parent._unless_among(target._locus.present)
            ):
                return
            points = list(points_at(target, self._values))
            if not points:
                yield "the equilibrium does not exist", {}
                return
            if len(points) > 1:
                yield from [(f"the family has {len(points)} positive points", {})] * target.is_interior
                return
            (own,) = points
        for each in found:
            yield from self._from_a_continuum(each, own) if each.free else self._from_a_point(each, own)
        if self._name == Name.PERMANENT and found.complete and not any(all(e._locus.present) for e in found):
            inside = self._known.space.positive(states)
            if inside.prove(defined(self._model.rhs, inside) & regular(self._model.rhs, states, Grade.LIPSCHITZ)):
                yield "no equilibrium has all states positive, as one must in a permanent system", {}
        for singular in found.singular:
            if singular.attracts_some is True and self._is_forbidden(singular.point, own):
                yield f"a region of positive starts tends to {_written(singular.point, states)}", {}

    def _is_forbidden(self, point: Values, own: Values | None) -> bool:
        """Tell whether the property fails if a positive start tends to this point."""
        if self._name == Name.EXTINCT:
            return exact_sign(point[self._question.subject]) > 0
        return any(each == 0 for each in point.values()) if own is None else _differ(point, own)

    def _from_a_point(self, each: Equilibrium, own: Values | None) -> Iterator[Witness]:
        assert isinstance(each._locus, Point)
        place, spectrum = _written(each.point, self._model.states), each._locus.spectrum
        if self._is_forbidden(each.point, own):
            if each.is_interior:
                yield (
                    f"{place} is {'another' if own and all(own.values()) else 'a positive'} equilibrium",
                    dict(each.point),
                )
            elif each.stable is sp.true or each.attracting is True:
                yield f"{place} attracts nearby starts", {}
        elif own is not None and isinstance(spectrum, Spectrum) and spectrum.right:
            yield f"the equilibrium {place} is unstable", {}
        elif own is not None and each.is_interior and each.attracting is False:
            yield f"the equilibrium {place} does not attract all nearby starts, since {each.explanation}", {}
        elif own is not None and each.is_interior and not isinstance(self._model, Confined):
            yield from self._from_a_first_integral(each)
        elif self._name == Name.PERMANENT and not isinstance(self._model, Confined):
            signs = [exact_sign(q.xreplace(dict(each.point))) for q in permanence_quantities(self._known)]
            if min(signs, default=1) <= 0:
                yield f"the Jacobian at {place} has a trace or determinant that permanence does not allow", {}

    def _from_a_first_integral(self, each: Equilibrium) -> Iterator[Witness]:
        inside = self._known.space.positive(self._model.states)
        for integral in first_integrals(self._model, timeout=None) if each.stable is not sp.true else ():
            if inside.prove(defined([integral], inside) & regular([integral], self._model.states, Grade.SMOOTH)):
                yield _conserved(integral), {}

    def _from_a_continuum(self, each: Equilibrium, own: Values | None) -> Iterator[Witness]:
        states = self._model.states
        scope = Scope(self._model, each, each.free, {})
        if self._name != Name.PERMANENT:
            other = sp.true if own is None else sp.Or(*(compare(x, "!=", own[x]) for x in states))
            example = scope.search([other, *(compare(x, ">") for x in states)], simplest=True).example
            if example is not None:
                yield f"{_written(example, states)} is one of a continuum of positive equilibria", dict(example)
        elif all(each._locus.present) and not isinstance(self._model, Confined) and permanence_quantities(self._known):
            example = scope.search([compare(x, ">") for x in states]).example
            if example is not None:
                yield "a line of positive equilibria runs to the boundary or to infinity", {}


def _differ(first: Values, second: Values) -> bool:
    """Raises AmbiguousSign if two coordinates cannot be told apart."""
    return any(first[x] != second[x] and exact_sign(first[x] - second[x]) != 0 for x in second)


def _conserved(integral: sp.Expr) -> str:
    return f"{plain_text(integral)} is conserved"


def _written(point: Values, states: Sequence[sp.Symbol]) -> str:
    return Formula.point([readable(point[x]) for x in states]).as_text()
