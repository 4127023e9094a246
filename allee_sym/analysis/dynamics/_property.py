"""The Property result."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NoReturn

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import TimeLimitError, UndecidedError
from allee_sym._stored import Stored
from allee_sym.algebra.runtime import checkpoint, time_limit
from allee_sym.analysis.certificates import parameter_facts
from allee_sym.analysis.claims import Theorem, Verdict
from allee_sym.analysis.dynamics._proof import Case, Proof
from allee_sym.analysis.dynamics._question import Name, Question
from allee_sym.analysis.dynamics._survey import Survey, patience_for, survey_of
from allee_sym.analysis.dynamics._verification import ONLY_IN_THE_ORTHANT, decided
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, briefly_shown

_STATEMENTS = {
    Name.POSITIVE: "solutions stay non-negative",
    Name.BOUNDED: "solutions are bounded",
    Name.PERMANENT: "the system is permanent",
    Name.NO_CYCLES: "there is no positive cycle",
    Name.HAS_CYCLE: "there is a positive cycle",
}
_LONGEST_SHORTENING = 2.0


@dataclass(frozen=True)
class Findings(Stored):
    cases: tuple[Case, ...]
    condition: sp.Basic
    is_sharp: bool  # False if that is still open
    is_cut_short: bool


@dataclass(frozen=True, repr=False, eq=False)
class Property(Theorem):
    """A statement about all trajectories, with the parameters for which it is proved, as `dynamics` gives it.

    The search runs when a field is first used. `verify` and `Claim` take a property as their statement.

    Attributes
    ----------
    model : Model
        The model that it is about.
    name : str
        "positive", "bounded", "permanent", "no_cycles", "has_cycle", "extinct" or "globally_stable".
    subject : sympy.Symbol, Equilibrium or None
        The state that dies out, or the equilibrium that attracts.

    Examples
    --------
    >>> import allee_sym as al
    >>> lost = al.dynamics(al.models.logistic_prey).extinct("Y")
    >>> lost.condition, lost.sharp
    (C2*K <= b, True)
    >>> lost.certificate["V"]
    Y
    >>> print(lost.proof[-1])
    So Y tends to 0 from every positive start.
    """

    model: Model
    name: str
    subject: sp.Symbol | Equilibrium | None
    _timeout: float | None
    _patience: float | None = None  # seconds for wider conditions, if not the usual share of the time limit

    @property
    def condition(self) -> sp.Basic:
        """A condition on the parameters that is proved sufficient; `sympy.false` if none was found."""
        return briefly_shown(self._findings.condition)

    @cached_property
    def sharp(self) -> bool:
        """Whether `condition` is proved to be necessary too. If not, nothing is known of the other parameters."""
        if self._findings.is_sharp or self._findings.is_cut_short or self.model.real_states:
            return self._findings.is_sharp
        try:
            with time_limit(self._timeout, "The search"):
                return self._survey.is_sharp(self.condition)
        except TimeLimitError:
            checkpoint()
            return False

    @property
    def certificate(self) -> Mapping[str, sp.Expr]:
        """What the proof rests on, by name.

        V is a Lyapunov function, B a Dulac multiplier, P an average Lyapunov function, H a first integral, and W a
        weighted sum of states. M1, M2, ... are upper bounds, and m1, ... lower ones. A second function of one kind is
        V2 or W2. `x_star` stands for a coordinate of the equilibrium that has no closed form.
        """
        found: dict[str, sp.Expr] = {}
        for name, each in (pair for case in self._findings.cases for pair in case.certificate.items()):
            stem = name.rstrip("0123456789")
            options = (name, *(f"{stem}{number}" for number in range(2, len(found) + 3)))
            found.setdefault(next(option for option in options if found.get(option, each) == each), each)
        return MappingProxyType(found)

    @property
    def proof(self) -> Proof:
        """The steps of the proof, as a tuple of texts that typeset themselves in a notebook; empty if there is none."""
        return Proof.of(self._findings.cases, self.model.states)

    @property
    def region(self) -> sp.Basic:
        """The inequalities of an absorbing region: if `condition` holds, each positive solution approaches it."""
        cases = self._findings.cases
        return sp.And(*(each for case in cases[:1] for each in case.region if all(each in its.region for its in cases)))

    @property
    def reason(self) -> str | None:
        """Why `condition` may be narrower than it need be, or None if it is sharp."""
        if self.sharp:
            return None
        if self.model.real_states:
            return ONLY_IN_THE_ORTHANT
        if self._findings.is_cut_short:
            return "the search reached its time limit"
        return "no certificate was found" + " for other values" * bool(self._findings.cases)

    def __bool__(self) -> NoReturn:
        raise UndecidedError("A Property is neither true nor false. Look at .condition, or call verify(model, it).")

    @property
    def _question(self) -> Question:
        return Question(self.model, self.name, self.subject)

    @cached_property
    def _survey(self) -> Survey:
        """It is run again only if this property came from a pickle."""
        survey = survey_of(self._question)
        with suppress(TimeLimitError), time_limit(self._timeout, "The search"):
            survey.search(True, patience_for(self._timeout) if self._patience is None else self._patience)
        checkpoint()  # a caller's own, shorter limit must not leave this unfinished for good
        return survey

    @cached_property
    def _findings(self) -> Findings:
        survey = self._survey
        found, base = survey.worth_stating(), parameter_facts(survey.known)
        condition = sp.Or(*(each for each, _ in found))
        with suppress(TimeLimitError), time_limit(_LONGEST_SHORTENING, "Shortening a condition"):
            short = base.shortest(condition) if len(found) > 1 else condition
            condition = short if base.given(short).prove(condition) else condition
        checkpoint()
        cases = tuple(Case.of(*each) for each in found)
        is_cut_short = not (survey.is_complete or self.model.real_states) and (True, False) not in survey.done
        return Findings(cases, condition, survey.is_complete, is_cut_short)

    def _verdict(self, subject: Any, given: Any, certificate: Any) -> Verdict:
        return decided(self._question, subject, given, certificate)

    def _statement(self) -> Cell:
        if isinstance(self.subject, Equilibrium):
            states, present = self.model.states, self.subject._locus.present
            point = self.subject._coordinates()
            if sum(len(str(each)) for each in self.subject.point.values()) > 40 or self.subject._implicit_roots:
                point = (
                    Formula.point([x if here else sp.S.Zero for x, here in zip(states, present, strict=True)], states),
                )
            return (*point, " is globally stable")
        return (_STATEMENTS[self.name],) if self.subject is None else (self.subject, " dies out")

    def _answer(self) -> Cell:
        if self.condition in (sp.true, sp.false):
            return ("always" if self.condition is sp.true else "never" if self.sharp else "not decided",)
        return ("if and only if " if self.sharp else "if ", self.condition)

    def _rows(self) -> list[list[Cell]]:
        cut = [" (the search reached its time limit)"] * (self._findings.is_cut_short and not self.sharp)
        cut += [f", since {ONLY_IN_THE_ORTHANT}"] * bool(self.model.real_states)
        return [[(*self._statement(), ": ", *self._answer(), *cut)]]
