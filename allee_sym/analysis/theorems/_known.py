"""A proof in progress: what has been shown so far, and the words that showed it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, Protocol

import sympy as sp

from allee_sym._stored import Stored
from allee_sym.algebra.prover import Method
from allee_sym.algebra.real_roots import unused_name
from allee_sym.analysis.theorems._facts import Facts, Values, compare
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Cell, Piece, cell_text

_THOROUGH = 2


class Shown(Enum):
    """What has been shown of all solutions, in the words of the hypothesis."""

    POSITIVE = "non-negative solutions stay so"
    BOUNDED = "solutions are bounded"
    UNIFORMLY = "the bounds do not depend on the start"
    LIMIT_SETS = "every solution has a compact limit set, near which the rates are Lipschitz"
    LIMITS_ALONE = "the facts hold on limit sets, and perhaps not on other invariant sets"
    RECURRENT = "the facts are about the recurrent points of one face"


@dataclass(frozen=True)
class Line(Stored):
    """One step of a proof, in words. `by_machine` if an inequality in it needed the decision procedure."""

    topic: str
    cell: Cell
    by_machine: bool = False


@dataclass(frozen=True, eq=False)
class Known:
    """Only `start`, `assuming` and the steps of this room make one, so each is true wherever `given` holds.

    Attributes:
        space: True at every non-negative state.
        cascade: True along each solution, with a symbol for each of its own bounds.
        limit: True on every compact invariant set in which the species shown to persist are present. Once
            `LIMIT_SETS` is shown, the limit set of each positive start is such a set.
        bounds: The value that each symbol of `cascade` approaches, for those that forget the start.
        target: The equilibrium that is being examined.
        at_rest: On one face, the states that are constant along each recurrent orbit.
    """

    model: Model
    rates: Values
    space: Facts
    cascade: Facts
    limit: Facts
    given: tuple[sp.Basic, ...] = ()
    shown: frozenset[Shown] = frozenset()
    bounded: frozenset[sp.Symbol] = frozenset()
    bounds: Values = field(default_factory=dict)
    target: Values = field(default_factory=dict)
    at_rest: frozenset[sp.Symbol] = frozenset()
    steps: tuple["Step", ...] = ()
    lines: tuple[Line, ...] = ()
    certificate: Mapping[str, sp.Expr] = field(default_factory=dict)

    @classmethod
    def start(cls, model: Model) -> "Known":
        signs = {each: model._signs(each) for each in model.parameters} | {
            x: model._domain.signs_of(x) for x in model.states
        }
        laws = [compare(law, "==", total) for law, total in model._laws] if isinstance(model, Confined) else []
        facts = Facts(signs, (*model._domain.conditions(model.parameters), *laws))
        rates = (model._original if isinstance(model, Confined) else model).rhs
        return cls(model, dict(zip(model.states, map(without_abs, rates), strict=True)), facts, facts, facts)

    def assuming(self, *conditions: sp.Basic) -> "Known":
        """Narrow the parameters. What was true before is true still."""
        assert all(each.free_symbols <= set(self.model.parameters) for each in conditions)
        facts = {name: getattr(self, name).given(*conditions) for name in ("space", "cascade", "limit")}
        return replace(self, given=(*self.given, *conditions), **facts)

    def after(self, step: "Step") -> "Known":
        """Check a step, and record it. Raises Unproved if a hypothesis is not proved."""
        return replace(step.check(self), steps=(*self.steps, step))

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        return self.model.states

    @property
    def free(self) -> list[sp.Symbol]:
        """The states that are not yet determined in `limit`."""
        return [each for each in self.states if each not in self.limit.values]

    def derivative(self, function: sp.Expr) -> sp.Expr:
        """Return a function's rate of change along solutions."""
        return sp.Add(*(function.diff(x) * rate for x, rate in self.rates.items() if function.has(x)))

    def letter(self, *choices: str) -> sp.Symbol:
        """Return a symbol for the proof's own use."""
        taken = {each.name: each for each in (*self.cascade.signs, *self.model.fixed)}
        name = next((each for each in choices if each not in taken), None)
        return sp.Symbol(name or unused_name(choices[0], taken.values()))


def without_abs(formula: sp.Expr) -> sp.Expr:
    """sympy differentiates abs as a function of a complex number, but max as one of real numbers."""
    return formula.replace(sp.Abs, lambda each: sp.Max(each, -each, evaluate=False))


class Step(Protocol):
    def check(self, known: Known) -> Known:
        """Return what is known afterwards. Raises Unproved if a hypothesis is not proved."""


class Unproved(Exception):
    """`hypothesis` says in words what was needed: that `claim` follows from `facts`."""

    def __init__(self, hypothesis: Cell, facts: Facts | None = None, claim: sp.Basic = sp.false) -> None:
        self.hypothesis, self.facts, self.claim = hypothesis, facts, claim

    def __str__(self) -> str:
        return cell_text(self.hypothesis, brief=True)


class Check:
    """The hypotheses of one step, decided one after another."""

    def __init__(self, known: Known, topic: str, *needed: Shown) -> None:
        self._known, self._topic, self._by_machine = known, topic, False
        for each in needed:
            self.insist(each in known.shown, each.value)

    def need(self, facts: Facts, claim: sp.Basic, *hypothesis: Piece) -> None:
        for part in sp.And.make_args(claim):
            if not self.tries(facts, part, _THOROUGH):
                raise Unproved(hypothesis, facts, part)

    def tries(self, facts: Facts, claim: sp.Basic, effort: int = 1) -> bool:
        method = facts.prove(claim, effort)
        self._by_machine |= method == Method.NLSAT
        return method is not None

    def insist(self, truth: bool, *hypothesis: Piece) -> None:
        if not truth:
            raise Unproved(hypothesis)

    def concludes(
        self, *words: Piece, shown: Iterable[Shown] = (), named: Mapping[str, sp.Expr] | None = None, **changes: Any
    ) -> Known:
        """Return the new state of knowledge. `named` goes into the certificate."""
        known = replace(self._known, **changes)
        certificate = dict(known.certificate)
        for name, value in (named or {}).items():
            numbered = (f"{name}{number}" for number in range(2, len(certificate) + 3))
            certificate[next(each for each in (name, *numbered) if each not in certificate)] = value
        lines = (*known.lines, Line(self._topic, words, self._by_machine)) if words else known.lines
        return replace(known, shown=known.shown.union(shown), lines=lines, certificate=certificate)
