"""Offer steps to the checker, and narrow the parameters where it refuses one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import islice
from typing import Any

import sympy as sp

from allee_sym._errors import TimeLimitError
from allee_sym.algebra.expressions import Unknown
from allee_sym.algebra.runtime import checkpoint, time_limit
from allee_sym.analysis.certificates._cloud import Cloud
from allee_sym.analysis.certificates._conditions import proposals
from allee_sym.analysis.certificates._terms import stability_quantities
from allee_sym.analysis.equilibria import Equilibria, Equilibrium
from allee_sym.analysis.theorems import (
    Ceilings,
    Constant,
    Facts,
    GlobalStability,
    Known,
    Presence,
    Step,
    Target,
    Unproved,
    Values,
    compare,
)
from allee_sym.model.display import width

_MOST_CONDITIONS, _MOST_PROPOSALS, _PROPOSALS_CHECKED = 8, 24, 4
_LONGEST_TIDYING, _LEAST_SHARE = 2.0, 0.1
_WIDEST_CONDITION, _ROWS, _LONGEST_REMEDY = 250, 1500, 3.0


@dataclass(frozen=True)
class Quest:
    """The setting of one search. If it `narrows`, a step may add conditions on the parameters."""

    equilibria: Callable[[], Equilibria]
    narrows: bool
    target: Equilibrium | None = None
    hypothesis: sp.Basic | None = None  # on the coordinates of the target
    refusals: list[tuple[bool, Unproved]] = field(default_factory=list)
    gambles: bool = False  # whether to offer functions that fail for some of the parameters
    covered: list[sp.Basic] = field(default_factory=list)  # conditions under which the theorem is already proved
    lemma: Callable[["Quest", str, Any], Iterable[Known]] = lambda *_: ()  # the proofs of another property, by name
    is_supplied: bool = False  # whether the steps on offer hold the user's own function

    @property
    def supplied(self) -> "Quest":
        return replace(self, is_supplied=True)

    def telling_refusal(self) -> Unproved:
        """Return why the user's function failed, or else why it was never reached."""
        own = [each for is_supplied, each in self.refusals if is_supplied]
        others = [each for _, each in self.refusals[-1:]]
        return (own[-1:] or others or [Unproved(("the theorem applies to a function of this form",))])[0]

    @property
    def strict(self) -> "Quest":
        return replace(self, narrows=False, gambles=False)

    @property
    def least_share(self) -> float:
        """The share of the samples in which a function must work, to be offered."""
        return _LEAST_SHARE if self.gambles else 1.0

    def worth_trying(self, facts: Facts, rates: Values, point: Values) -> Facts:
        """Where conditions may be added, a function need work only if the point is stable and the case is open."""
        if self.narrows:
            facts = facts.given(*(compare(each, ">") for each in stability_quantities(facts, rates, point)))
        return facts.given(sp.Not(sp.Or(*self.covered))) if self.gambles else facts

    def take(self, known: Known | None, *steps: Step) -> Known | None:
        """Return what is known after these steps, or None if the checker refuses one."""
        for step in steps:
            known = known and self._take(known, step)
        return known

    def aim(self, known: Known | None, equilibrium: Equilibrium) -> Known | None:
        """Take the step that names an equilibrium."""
        is_own = self.target is not None and self.target._key == equilibrium._key
        return replace(self, target=equilibrium).take(known, Target(equilibrium, self.hypothesis if is_own else None))

    def options(self, known: Known, steps: Iterable[Step], most: int = 1) -> Iterator[Known]:
        """Yield the first step that holds as things are, or else up to `most` that hold under further conditions."""
        refused = []
        for step in steps:
            if after := self.strict.take(known, step):
                yield after
                return
            refused.append(step)
        yield from islice(filter(None, (self.take(known, step) for step in refused if self.narrows)), most)

    def first(self, known: Known, steps: Iterable[Step]) -> Known | None:
        return next(self.options(known, steps), None)

    def _take(self, known: Known, step: Step) -> Known | None:
        for _ in range(_MOST_CONDITIONS):
            try:
                return known.after(step)
            except Unproved as refusal:
                self.refusals.append((self.is_supplied, refusal))
                if not self.narrows or (remedy := self.remedy(known, refusal)) is None:
                    return None
                known = known.assuming(remedy)
        return None

    def remedy(self, known: Known, refusal: Unproved) -> sp.Basic | None:
        """Return the widest proposal under which the hypothesis is proved."""
        try:
            with time_limit(_LONGEST_REMEDY, "One condition"):
                return self._remedy(known, refusal)
        except TimeLimitError:
            checkpoint()
            return None

    def _remedy(self, known: Known, refusal: Unproved) -> sp.Basic | None:
        if refusal.facts is None or not known.model.parameters:
            return None
        admissible = parameter_facts(known)
        cloud = Cloud(admissible, rows=_ROWS)
        proposed = islice(proposals(known, refusal.facts, refusal.claim, self.equilibria, self.target), _MOST_PROPOSALS)
        usable = (
            each for each in dict.fromkeys(proposed) if not each.has(Unknown) and width(each) <= _WIDEST_CONDITION * 3
        )
        shares = {each: cloud.share(each) for each in usable if each.free_symbols <= set(known.model.parameters)}
        is_plain = {each: self.gambles or not each.has(sp.Min, sp.Max) for each in shares}
        ranked = sorted((each for each in shares if shares[each] and is_plain[each]), key=lambda each: -shares[each])
        for each in [*ranked[:_PROPOSALS_CHECKED], *_stricter(known)]:
            short = admissible.shortest(each)
            is_usable = short not in (sp.true, sp.false, *known.given) and width(short) <= _WIDEST_CONDITION
            if is_usable and refusal.facts.given(short).prove(refusal.claim, 2):
                return short
        return None


def _stricter(known: Known) -> list[sp.Basic]:
    """LaSalle's step often fails only where an earlier condition holds with equality."""
    weak = (each for given in known.given[-2:] for each in given.atoms(sp.Ge, sp.Le))
    strict = sp.And(*(compare(each.lhs, "!=", each.rhs) for each in weak))
    return [] if strict is sp.true else [strict]


def without_idle_steps(proof: Known) -> Known:
    """Check the whole proof again under its final conditions, and leave out the steps that it does not need."""

    def replayed(known: Known, steps: Sequence[Step]) -> Known | None:
        with suppress(Unproved):
            return reduce(Known.after, steps, known)
        return None

    with suppress(TimeLimitError), time_limit(_LONGEST_TIDYING, "Shortening a proof"):
        known, steps = Known.start(proof.model).assuming(*proof.given), list(proof.steps)
        while steps:
            step = steps.pop(0)
            is_total = isinstance(step, Constant) and not step.function.is_Symbol
            may_be_idle = is_total or isinstance(step, Presence | Ceilings | GlobalStability)
            if may_be_idle and steps and (shorter := replayed(known, steps)):
                proof = shorter
            elif (following := replayed(known, [step])) is None:
                break
            else:
                known = following
    checkpoint()
    return proof


def parameter_facts(known: Known) -> Facts:
    """Return what is known of the parameters alone."""
    model = known.model
    signs = {each: model._signs(each) for each in model.parameters}
    return Facts(signs, (*model._domain.conditions(model.parameters), *known.given))
