"""Find every equilibrium."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import IncompleteWarning, TimeLimitError, UndecidedError, UnsupportedError
from allee_sym._warnings import warn
from allee_sym.algebra.elimination import SpecialCase
from allee_sym.algebra.expressions import is_whole
from allee_sym.algebra.polynomials import ANY, NONNEGATIVE
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, checkpoint, time_limit
from allee_sym.analysis.equilibria._counts import Distinct
from allee_sym.analysis.equilibria._equilibrium import Equilibrium
from allee_sym.analysis.equilibria._laws import confined
from allee_sym.analysis.equilibria._level_set import level_set_notes
from allee_sym.analysis.equilibria._membership import distinct_count
from allee_sym.analysis.equilibria._singular import SingularPoint, singular_points
from allee_sym.analysis.points import Locus, Point, VectorField, has_values, require_autonomous
from allee_sym.analysis.solvers import Assumed, Finder, search_box, special_conditions
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Cell, Formula, Listed, Name, SymbolMap, Typeset, briefly_shown, joined

_SECONDS_FOR_A_NOTE = 3


@dataclass(frozen=True, repr=False, eq=False)
class Equilibria(Typeset, Sequence[Equilibrium]):
    """A model's equilibria, as a sequence of `Equilibrium`: those with fewer species first, then by size.

    Attributes
    ----------
    model : Model
        The model that was solved. With `totals=True` it is held to the level set, and named totals are parameters.
    complete : bool
        True only if it is established that there are no others, outside the cases in `unless`.
    reason : str or None
        Why the list may be incomplete.
    box : SymbolMap or None
        The range of each state that interval methods searched, or None if they were not needed.

    Examples
    --------
    >>> import allee_sym as al
    >>> found = al.equilibria(al.models.logistic_prey)
    >>> len(found), found.complete
    (3, True)
    >>> extinction, prey_alone, coexistence = found
    >>> print(prey_alone.point)
    {X: K, Y: 0}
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

    @cached_property
    def _items(self) -> tuple[Equilibrium, ...]:
        return tuple(Equilibrium(locus, self, index) for index, locus in enumerate(self._loci))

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
        """The equilibria at which every state is positive, so that all species coexist."""
        return Listed(each for each in self if each.is_interior)

    @property
    def totals(self) -> tuple[sp.Eq, ...]:
        """The equations of the level set, if `totals=True` found any conservation law."""
        laws = self.model._laws if isinstance(self.model, Confined) else ()
        return Listed(sp.Eq(*each, evaluate=False) for each in laws)

    @property
    def distinct(self) -> sp.Expr:
        """How many different feasible points there are: a symbol for use in `verify`, or with values a number.

        A continuum raises `UnsupportedError`, and an incomplete list raises `UndecidedError`.
        """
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
    def singular(self) -> tuple[SingularPoint, ...]:
        """The feasible points at which a rate is undefined because states are zero, though all rates tend to zero.

        The origin under ratio dependence is one. They are not equilibria, but populations can tend to them.
        """
        with time_limit(self._timeout, "Looking for singular points"):
            return Listed(singular_points(self.model, lambda face: equilibria(face, timeout=None), self._timeout))

    @cached_property
    def _singular_note(self) -> list[Cell]:
        try:
            with time_limit(_SECONDS_FOR_A_NOTE, "Looking for singular points"):
                places = [part for each in self.singular for part in (" and ", *each._coordinates())][1:]
        except TimeLimitError:
            checkpoint()
            return [("The rates are undefined where some states are zero: see .singular.",)]
        return [("The rates are undefined at ", *places, ", but runs may tend there: see .singular.")] if places else []

    @cached_property
    def unless(self) -> tuple[sp.Basic, ...]:
        """Special cases of the parameters in which these formulas may not apply.

        To study one, substitute it with `Model.at` and solve again.
        """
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
        notes = level_set_notes(self.model, any(each.free for each in self))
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
        return rows + [[note] for note in self._notes() + self._singular_note]


def _shortfall(error: TimeLimitError, timeout: float | None) -> str:
    """Say why points were sought numerically. The error itself names only one method's share of the time."""
    sought = "so points were sought numerically, and each one listed is certified"
    if type(error) is not TimeLimitError:
        return f"{str(error).rstrip('.')}, {sought}."
    if timeout is None:
        return f"the algebra grew too large for any time limit, {sought}."
    return f"the full search did not fit the time limit of {timeout:g} s, {sought}. A longer timeout may find more."


def equilibria(
    model: Model,
    *,
    feasible: bool = True,
    box: Mapping[Name, tuple[Any, Any]] | None = None,
    totals: bool = False,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Equilibria:
    """Find every equilibrium, with its conditions for existence and stability.

    An equilibrium is a point at which no state changes. It is feasible if no state is negative, and stable if every
    eigenvalue of the Jacobian there has a negative real part, so that small disturbances die away.

    While parameters are symbols, each entry is a family: a formula, with the conditions under which it exists and is
    stable. Once `Model.at` has given every parameter a value, each entry is one point with a `kind`. Reference values
    are not put in unless you ask, with `model.at(model.values)`.

    Parameters
    ----------
    model : Model
        A model that does not depend on time.
    feasible : bool, optional
        Whether to keep only equilibria that can be feasible. False gives every real one.
    box : mapping, optional
        A range for each state, as in `{"x": (0, 50)}`, for interval methods to search if they are needed. A state
        without one is searched up to 1e12.
    totals : bool, optional
        Whether to fix each weighted sum of the states that the model conserves, such as a closed population's size. A
        sum takes its value at the model's start, or else becomes a parameter named `total`, or like `E_total` if there
        are several. Points keep all their states, and stability is judged among the states with those totals.
    timeout : float or None, optional
        Seconds allowed here, and again for each field that is computed later. None lifts the limit.

    Returns
    -------
    Equilibria
        A sequence of `Equilibrium`, with fewer species first.

    Raises
    ------
    UnsupportedError
        If a rate depends on time.

    Warns
    -----
    IncompleteWarning
        If time runs out. The equilibria found so far are returned, with `complete` false.

    See Also
    --------
    thresholds : Where an equilibrium appears or loses stability.
    verify : Prove or refute a claim about one.

    Notes
    -----
    Rates that are ratios of polynomials are solved exactly, by splitting the equations into irreducible triangular
    systems. Other rates are solved in closed form where they can be. With values, what remains is searched by interval
    methods, which enclose each root in guaranteed bounds. Look at `complete` to see whether any could have been missed.

    With values, these methods get only a share of the time. If they do not finish, points are sought numerically, and
    each is listed once intervals have proved it to be an equilibrium.

    A point at which a rate, as written, divides by zero is never an equilibrium, even where the limit exists.
    `Equilibria.singular` lists such points.

    Examples
    --------
    >>> import allee_sym as al
    >>> model = al.Model.parse("N' = r*N*(1 - N/K) - h*N")
    >>> al.equilibria(model)
    [0] N = 0
      exists:  always
      stable:  if h > r
    [1] N = K*(r - h)/r
      exists:  if h < r
      stable:  always

    So the stock lasts if the harvest rate is below the growth rate. With values:

    >>> al.equilibria(model.at(r=1, K=100, h=0.25))
         N   kind
    [0]  0   unstable node
    [1]  75  stable node

    In a closed population, an infection settles at a level that depends on the total:

    >>> sis = al.Model.parse("S' = -b*S*I + g*I; I' = b*S*I - g*I")
    >>> al.equilibria(sis, totals=True).interior[0].exists
    b*total > g
    """
    require_autonomous(model, "equilibria")
    model = confined(model, totals, timeout)
    finder = Finder(model, feasible, search_box(model, box or {}, feasible))
    with time_limit(timeout, "the search"):
        try:
            finder.run()
            overrun = None
        except TimeLimitError as error:
            overrun = str(error)
    if finder.interruption is not None:
        overrun = _shortfall(finder.interruption, timeout)
    if overrun:
        finder.doubts.insert(0, overrun.rstrip("."))
        warn(f"The list of equilibria may be incomplete: {overrun}", IncompleteWarning)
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
    )
