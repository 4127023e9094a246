"""Find every equilibrium."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, overload

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import IncompleteWarning, TimeLimitError, UndecidedError, UnsupportedError
from allee_sym._warnings import warn
from allee_sym.algebra.elimination import SpecialCase
from allee_sym.algebra.expressions import is_whole
from allee_sym.algebra.polynomials import ANY, NONNEGATIVE
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.analysis.equilibria._counts import Distinct
from allee_sym.analysis.equilibria._equilibrium import Equilibrium
from allee_sym.analysis.equilibria._membership import distinct_count
from allee_sym.analysis.points import Locus, Point, VectorField, has_values, require_autonomous
from allee_sym.analysis.solvers import Assumed, Finder, search_box, special_conditions
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, Listed, Name, SymbolMap, Typeset, briefly_shown, joined


@dataclass(frozen=True, repr=False, eq=False)
class Equilibria(Typeset, Sequence[Equilibrium]):
    """A model's equilibria: those with fewer species first, then by size.

    Attributes:
        complete: True only if it is established that there are no others, outside the cases in `unless`.
        reason: Why the list may be incomplete, or None.
        box: The range of each state that interval methods searched, or None if they were not needed.
    """

    model: Model
    complete: bool
    reason: str | None
    box: SymbolMap[tuple[float, float]] | None
    _loci: tuple[Locus, ...]
    _special: tuple[SpecialCase | Assumed, ...]
    _field: VectorField | None
    _feasible: bool
    _timeout: float | None
    _recipe: "partial[Equilibria] | None"

    @cached_property
    def _items(self) -> tuple[Equilibrium, ...]:
        return tuple(Equilibrium(locus, self, index) for index, locus in enumerate(self._loci))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the question, since flint's objects cannot be. Solving it again gives the same list."""
        if self._recipe is None:
            raise UnsupportedError("A list that a time limit cut short cannot be pickled. Pickle its formulas instead.")
        return self._recipe, ()

    def __deepcopy__(self, _memo: Any) -> "Equilibria":
        return self

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Equilibrium, ...]: ...
    def __getitem__(self, index: int | slice) -> Equilibrium | tuple[Equilibrium, ...]:
        return Listed(self._items[index]) if isinstance(index, slice) else self._items[index]

    def __len__(self) -> int:
        return len(self._items)

    @property
    def interior(self) -> tuple[Equilibrium, ...]:
        """Those at which every state is positive."""
        return Listed(each for each in self if each.is_interior)

    @property
    def distinct(self) -> sp.Expr:
        """How many different feasible points there are, as a symbol for use in `verify`; with values, a number."""
        if any(each.free for each in self):
            raise UnsupportedError(
                "There is a continuum of equilibria, so they cannot be counted. Use e.count for the others."
            )
        if not self.complete:
            raise UndecidedError(
                f"The equilibria cannot be counted, because {self.reason}. Use e.count for one family."
            )
        return distinct_count(self) if has_values(self.model) else Distinct(self)

    @cached_property
    def unless(self) -> tuple[sp.Basic, ...]:
        """Equations in the parameters. Where one holds these families may not apply, so substitute it with `at`."""
        cases = [*self._unless_among((True,) * len(self.model.states)), *(is_whole(p.exp) for p in self._whole_powers)]
        return Listed(map(briefly_shown, dict.fromkeys(cases)))

    @cached_property
    def _whole_powers(self) -> list[sp.Expr]:
        with time_limit(self._timeout, "Working out the excluded parameter cases"):
            return self.model._domain.whole_exponents(NONNEGATIVE if self._feasible else ANY)

    def _unless_among(self, present: Sequence[bool]) -> tuple[sp.Basic, ...]:
        """Return the cases that can affect equilibria with no more than these species."""
        key = tuple(present)
        if key not in self._cases:
            cases = [c for c in self._special if all(present[state] for state in c.nonzero)]
            with time_limit(self._timeout, "Working out the excluded parameter cases"):
                self._cases[key] = special_conditions(self._field, cases) if self._field and cases else ()
        return self._cases[key]

    @cached_property
    def _cases(self) -> dict[tuple[bool, ...], tuple[sp.Basic, ...]]:
        return {}

    def _notes(self) -> list[Cell]:
        notes: list[Cell] = []
        if not self.complete:
            notes.append((f"There may be {'other ' if self else ''}equilibria: {self.reason}.",))
        elif not self:
            notes.append((f"There is no {'feasible' if self._feasible else 'real'} equilibrium.",))
        if self.box is not None:
            sides = [
                Formula((sp.Float(low, 6), state, sp.Float(high, 6)), "@ <= @ <= @", r"@ \leq @ \leq @")
                for state, (low, high) in self.box.items()
            ]
            whole = ", and shown to have no others outside it" if self.complete else ""
            notes.append(("Searched by interval methods in ", *joined(sides, ", "), f"{whole}."))
        return notes + self._exceptions()

    def _exceptions(self) -> list[Cell]:
        try:
            cases = joined(self.unless, ", or when ")
        except TimeLimitError as error:
            return [(str(error),)]
        return [("These formulas may not apply when ", *cases, ".")] if cases else []

    def _rows(self) -> list[list[Cell]]:
        rows: list[list[Cell]] = []
        if self and all(isinstance(each._locus, Point) for each in self):
            rows.append([("",), (Formula.point(self.model.states),), ("kind",)])
            for index, each in enumerate(self):
                rows.append([(f"[{index}]",), each._coordinates(), (each._kind_in_table(),)])
        else:
            rows = Listed(self)._rows()
        return rows + [[note] for note in self._notes()]


def equilibria(
    model: Model,
    *,
    feasible: bool = True,
    box: Mapping[Name, tuple[Any, Any]] | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Equilibria:
    """Return every equilibrium, with its Jacobian and its conditions for existence and stability.

    Rational rates are solved exactly, by splitting into irreducible triangular systems. Other rates are solved in
    closed form where they can be; with values, what remains is searched by interval methods.

    Args:
        model: A model that does not depend on time.
        feasible: Keep only equilibria that can have no negative state. False gives every real one.
        box: The range of each state for interval methods to search, as in {"x": (0, 50)}.
        timeout: Seconds allowed here, and for each field that is computed later. At the limit the equilibria
            found so far are returned, marked incomplete, with an IncompleteWarning.
    """
    require_autonomous(model, "equilibria")
    finder = Finder(model, feasible, search_box(model, box or {}, feasible))
    recipe: partial[Equilibria] | None = partial(equilibria, model, feasible=feasible, box=finder.box, timeout=timeout)
    with time_limit(timeout, "the search"):
        try:
            finder.run()
        except TimeLimitError as error:
            recipe = None
            finder.doubts.insert(0, str(error).rstrip("."))
            warn(f"The list of equilibria may be incomplete: {error}", IncompleteWarning)
    return Equilibria(
        model,
        complete=not finder.doubts,
        reason="; ".join(dict.fromkeys(finder.doubts)) or None,
        box=finder.box if finder.searched else None,
        _loci=tuple(locus for _, locus in sorted(finder.found, key=lambda pair: pair[0])),
        _special=tuple(finder.special),
        _field=finder.field,
        _feasible=feasible,
        _timeout=timeout,
        _recipe=recipe,
    )
