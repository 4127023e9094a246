"""The ReproductionNumber result."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import IncompleteWarning, TimeLimitError, UndecidedError
from allee_sym._warnings import silenced
from allee_sym.algebra.expressions import Unknown
from allee_sym.algebra.real_roots import unused_name
from allee_sym.algebra.runtime import checkpoint, time_limit
from allee_sym.analysis.epidemics._backward import backward_condition
from allee_sym.analysis.epidemics._disease_free import DiseaseFree, is_same
from allee_sym.analysis.epidemics._elasticities import elasticity
from allee_sym.analysis.epidemics._premises import Premises, compared
from allee_sym.analysis.equilibria import Equilibria, Equilibrium, equilibria
from allee_sym.analysis.points import Undecided, has_values
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, SymbolMap, Typeset, briefly_shown, cell_text, joined

INVARIANT, EXISTS = "the disease-free set is invariant", "the disease-free point exists"
NON_NEGATIVE, M_MATRIX = "F is non-negative", "V is a non-singular M-matrix"
STABLE = "the disease-free point is stable without disease"
_LONGEST_WAIT_FOR_A_TABLE, _LONGEST_WAIT_FOR_A_PROOF = 15.0, 3.0
_WIDEST_PLACE = 50


@dataclass(frozen=True, repr=False, eq=False)
class ReproductionNumber(Typeset):
    """The basic reproduction number R0, as `reproduction_number` returns it.

    Its display lists the model's equilibria, and writes a condition as R0 < 1 or R0 > 1 where that is proved.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    infected : tuple of sympy.Symbol
        The infected states, in the order of the rows and columns of `F` and `V`.
    value : sympy.Expr
        R0, the spectral radius of `F * V**-1`.
    F : sympy.ImmutableMatrix
        The rate at which one individual in each column's state makes new infections in each row's state.
    V : sympy.ImmutableMatrix
        The rates of all other changes in the infected states, with losses positive.
    new : SymbolMap
        The terms of each infected state's rate that were counted as new infections.
    point : SymbolMap
        The disease-free state at which `F` and `V` are taken.
    hypotheses : mapping
        Each hypothesis of the method, in words, with the condition under which it holds, given those before it.

    Examples
    --------
    >>> import allee_sym as al
    >>> sis = al.Model.parse("I' = beta*I*(1 - I) - gamma*I")
    >>> r = al.reproduction_number(sis, infected=["I"])
    >>> r.value, r.backward
    (beta/gamma, False)
    >>> print(r.elasticities)
    {beta: 1, gamma: -1}
    """

    model: Model
    infected: tuple[sp.Symbol, ...]
    value: sp.Expr
    F: sp.ImmutableMatrix
    V: sp.ImmutableMatrix
    new: SymbolMap[sp.Expr]
    point: SymbolMap[sp.Expr]
    hypotheses: Mapping[str, sp.Basic]
    _defining: tuple[sp.Expr, ...]
    _free: tuple[sp.Symbol, ...]
    _on_continuum: bool
    _margins: tuple[sp.Expr, ...]  # all positive if R0 < 1, and one negative if R0 > 1
    _timeout: float | None

    @cached_property
    def equilibria(self) -> Equilibria:
        """All the equilibria of the model, with and without infection."""
        found = equilibria(self.model, timeout=self._timeout)
        checkpoint()  # a display's shorter limit must not leave the list incomplete for good
        return found

    @property
    def disease_free(self) -> Equilibrium:
        """The disease-free equilibrium, as one of `equilibria`. For its coordinates alone, `point` is quicker."""
        for each in self.equilibria:
            if self._is_disease_free(each):
                return each
        raise UndecidedError("The disease-free point is not among the equilibria that were found. Use .point.")

    @cached_property
    def elasticities(self) -> SymbolMap[sp.Expr]:
        """For each parameter p, d log R0 / d log p: the percentage by which R0 changes when p rises by 1%."""
        roots = [s for s, value in self.point.items() if value == s and s not in self._free]
        with time_limit(self._timeout, "Working out the elasticities"):
            return SymbolMap(
                (p, briefly_shown(elasticity(self.value, p, self._defining, roots, self._premises)))
                for p in self.model.parameters
            )

    @cached_property
    def backward(self) -> sp.Basic:
        """The condition, where R0 = 1, for endemic equilibria to branch off towards R0 < 1, or else undecided."""
        if self.hypotheses[STABLE] is sp.false or self.hypotheses[STABLE].has(Unknown):
            return Undecided("the disease-free point is not known to be stable without disease")
        try:
            with time_limit(self._timeout, "the test for a backward bifurcation"):
                return briefly_shown(backward_condition(self.infected, self._place, self.F, self.V, self._premises))
        except TimeLimitError as error:
            checkpoint()
            return Undecided(str(error).rstrip("."))

    def _reuse(self, found: Equilibria | None) -> None:
        """Take the model's equilibria from a caller that has them already."""
        if found is not None and found.model.rhs == self.model.rhs:
            vars(self).setdefault("equilibria", found)

    @property
    def _place(self) -> DiseaseFree:
        return DiseaseFree(dict(self.point), sp.true, sp.true, self._defining, self._free, self._on_continuum)

    @property
    def _premises(self) -> Premises:
        return self._place.premises(self.model).given(*self.hypotheses.values())

    def _is_disease_free(self, each: Equilibrium) -> bool:
        along = {state: self.point[state] for state in each.free}
        return all(is_same(each.point[state].xreplace(along), value) for state, value in self.point.items())

    # ---- display

    @property
    def _symbol(self) -> sp.Symbol:
        return sp.Symbol(unused_name("R0", [*self.model.states, *self.model.parameters, *self.model.fixed]))

    def _in_terms_of_r0(self, condition: sp.Basic, premises: Premises) -> sp.Basic:
        """Return a condition with R0 < 1 or R0 > 1 in place of the whole, or of clauses, where that is proved."""
        below = sp.And(*(compared(each, ">") for each in self._margins))
        above = sp.Or(*(compared(each, "<") for each in self._margins))
        clauses = sp.And.make_args(condition)
        if self.value.has(*self.model.states) or premises.rule_out(condition):
            return condition
        for meaning, operator in ((above, ">"), (below, "<")):
            if premises.given(condition).prove(meaning):
                rest = [each for each in clauses if not premises.given(meaning).prove(each)]
                if len(rest) < len(clauses):
                    return sp.And(compared(self._symbol, operator, 1), *rest)
        return condition

    def _verdict(self, each: Equilibrium, name: str) -> Cell:
        if name == "stable" and each.free:
            return ("transversally: ", *each._condition("transversally_stable"))
        if name == "stable" and not self._defining and self._is_disease_free(each) and self._is_a_threshold:
            return ("if ", compared(self._symbol, "<", 1))  # van den Driessche and Watmough's theorem
        condition = each._plain(name)
        if name == "exists" and condition.has(*each._implicit_roots):
            condition = each._plain("occurs")
        if condition.free_symbols and not condition.has(Unknown, *self.model.states) and self._is_a_threshold:
            premises = self._premises
            if name == "stable" and not each._plain("exists").has(*self.model.states):
                premises = premises.given(each._plain("exists"))
            try:
                with time_limit(_LONGEST_WAIT_FOR_A_PROOF, "the comparison with R0"):
                    shorter = self._in_terms_of_r0(condition, premises)
                if shorter is not condition:
                    return ("if ", shorter)
            except TimeLimitError:
                checkpoint()
        return each._condition(name)

    @property
    def _is_a_threshold(self) -> bool:
        return not any(each is sp.false or each.has(Unknown) for each in self.hypotheses.values())

    @cached_property
    def _verdicts(self) -> list[list[Cell]] | None:
        """What the table says of each equilibrium, or None if that takes too long for a display."""
        seconds = None if self._timeout is None else min(self._timeout, _LONGEST_WAIT_FOR_A_TABLE)
        try:
            with time_limit(seconds, "the table"), silenced(IncompleteWarning):
                found = self.equilibria
                rows = [
                    [_place_of(each), (each._kind_in_table(),)]
                    if has_values(self.model) and not any(other.free for other in found)
                    else [_place_of(each), self._verdict(each, "exists"), self._verdict(each, "stable")]
                    for each in found
                ]
        except TimeLimitError:
            checkpoint()
            return None
        return rows

    def _table(self) -> list[list[Cell]]:
        if not self._verdicts:
            return []
        titles = ["kind"] if len(self._verdicts[0]) == 2 else ["exists", "stable"]
        head: list[Cell] = [("",), (Formula.point(self.model.states),), *((title,) for title in titles)]
        return [head, *([(f"[{index}]",), *row] for index, row in enumerate(self._verdicts))]

    def _facts(self) -> list[tuple[str, Cell]]:
        place: Cell = (Formula.point(self.model.states), " = ", Formula.point(list(self.point.values())))
        if self._defining:
            place += (" where ", *joined([Formula.equation(each, sp.S.Zero) for each in self._defining], " and "))
        if self._free:
            place += (" for any ", *joined(self._free, ", "))
        terms = [(term, " in ", state) for state, term in self.new.items() if term != 0]
        facts = [("disease-free", place), ("new infections", joined(terms, "; ") or ("none while infection is rare",))]
        open_ = {name: condition for name, condition in self.hypotheses.items() if condition is not sp.true}
        facts += [("hypothesis", (f"{name}: ", *_in_words(condition))) for name, condition in open_.items()]
        facts += [] if open_ else [("hypotheses", ("all hold",))]
        return [*facts, ("backward bifurcation", _in_words(self.backward))]

    def _heading(self, value: sp.Expr) -> Cell:
        exact: Cell = (Formula.equation(self._symbol, value),)
        return exact if value.free_symbols or value.is_Integer else (*exact, ", about ", value.evalf(6))

    def _notes(self) -> list[Cell]:
        if self._verdicts is None:
            return [("The other equilibria take too long to list here. See .equilibria.",)]
        is_conditional = any(each.free_symbols for each in self.hypotheses.values())
        caveat: list[Cell] = [("Conditions on ", self._symbol, " take the hypotheses for granted.")]
        return [*(caveat if is_conditional else []), *self.equilibria._notes()]

    def _rows(self) -> list[list[Cell]]:
        facts: list[list[Cell]] = [[(f"  {label}: ", *cell)] for label, cell in self._facts()]
        return [[self._heading(self.value)], *facts, *self._table(), *([note] for note in self._notes())]


def _place_of(each: Equilibrium) -> Cell:
    """Return the coordinates if they suit a table, and else a star for each state that is present."""
    if len(cell_text(cell := each._coordinates())) <= _WIDEST_PLACE or (has_values(each.model) and not each.free):
        return cell
    states = each.model.states
    return (
        Formula.point([s if here else sp.S.Zero for s, here in zip(states, each._locus.present, strict=True)], states),
    )


def _in_words(condition: sp.Basic) -> Cell:
    if isinstance(condition, Undecided):
        return (str(condition),)
    return ("always",) if condition is sp.true else ("never",) if condition is sp.false else ("if ", condition)
