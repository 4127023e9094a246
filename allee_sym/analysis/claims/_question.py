"""What `verify` is asked, and how a family's formulas in it are read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy.core.relational import Relational

from allee_sym._errors import UnsupportedError
from allee_sym.algebra.polynomials import Signs
from allee_sym.analysis.equilibria import Equilibrium, origins_in, with_meanings
from allee_sym.analysis.points import Undecided
from allee_sym.model.definition import Model


@dataclass(frozen=True)
class Question:
    """Whether `claim` holds wherever `given` does: at each feasible point of `equilibrium`, or else at every state."""

    model: Model
    equilibrium: Equilibrium | None
    claim: sp.Basic
    given: sp.Basic
    further: Mapping[sp.Symbol, Signs] = field(default_factory=dict)

    @property
    def both(self) -> sp.Tuple:
        return sp.Tuple(self.claim, self.given)

    def meaning(self, meanings: dict) -> "Question":
        return replace(self, claim=with_meanings(self.claim, meanings), given=with_meanings(self.given, meanings))

    def is_about(self, family: Equilibrium) -> bool:
        return self.equilibrium is not None and self.equilibrium._key == family._key


def with_roots_bound(question: Question) -> Iterator[Question]:
    """Yield questions that together say the same, and in which every implicit root is the subject's own.

    Another family's `exists` says that it has a point. Its other formulas, in a claim about the model, speak of each
    of its points.
    """
    origins = {
        origin: is_whole
        for origin, is_whole in origins_in(question.both, question.model).items()
        if origin.binds_states and not question.is_about(origin.equilibrium)
    }
    existing = [origin for origin, is_whole in origins.items() if is_whole and origin.name == "exists"]
    counted = question.meaning({origin: _has_a_point(origin.equilibrium) for origin in existing})
    families = {origin.equilibrium._key: origin.equilibrium for origin in origins}
    if not origins or (
        len(existing) == len(origins) and (question.equilibrium or not counted.both.has(*question.model.states))
    ):
        yield counted
        return
    if question.equilibrium is not None or len(families) > 1:
        raise about_another_root(next(iter(families.values())))
    (family,) = families.values()
    yield replace(question.meaning(dict.fromkeys(existing, sp.true)), equilibrium=family)
    if existing:
        without = question.meaning(dict.fromkeys(existing, sp.false))
        rootless = Undecided("the family has no point there")
        unknown = {each: rootless for each in without.both.atoms(Relational) if each.has(*question.model.states)}
        claim, given = (each.xreplace(unknown) for each in without.both)
        if claim is not sp.true and given is not sp.false:
            yield replace(question, claim=claim, given=given & sp.Not(_has_a_point(family)))


def _has_a_point(family: Equilibrium) -> sp.Basic:
    return sp.Ge(family.count, 1, evaluate=False)


def about_another_root(family: Equilibrium) -> UnsupportedError:
    return UnsupportedError(
        f"The claim holds a formula of equilibrium [{family._index}], in which a state stands for that equilibrium's "
        "own root. Make that equilibrium the subject, as in verify(e, claim). To say that it has a point, write "
        "e.count >= 1."
    )
