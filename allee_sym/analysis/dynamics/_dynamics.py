"""Find and prove theorems about trajectories."""

from dataclasses import dataclass

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import ModelError
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.analysis.certificates import siphons
from allee_sym.analysis.dynamics._property import Property
from allee_sym.analysis.dynamics._question import Name as Names, equilibria_of
from allee_sym.analysis.dynamics._verification import ONLY_IN_THE_ORTHANT
from allee_sym.analysis.equilibria import Equilibrium, confined
from allee_sym.analysis.points import Setting, require_autonomous
from allee_sym.analysis.theorems import Known
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Cell, Listed, Name, Typeset


@dataclass(frozen=True, repr=False, eq=False)
class Dynamics(Typeset):
    """The theorems about a model's trajectories, as `dynamics` returns them. Each is a `Property`.

    A positive start is one at which every state is positive. Displaying this object searches for all the theorems.

    Attributes
    ----------
    model : Model
        The model that they are about.

    Examples
    --------
    >>> import allee_sym as al
    >>> d = al.dynamics(al.Model.parse("N' = r*N*(1 - N/K) - h*N"))
    >>> d.bounded.condition, d.permanent.condition
    (True, h < r)
    """

    model: Model
    _timeout: float | None

    @property
    def positive(self) -> Property:
        """No non-negative start leaves the non-negative orthant."""
        return self._property(Names.POSITIVE)

    @property
    def bounded(self) -> Property:
        """Every solution from a non-negative start exists, and is bounded, for all later time."""
        return self._property(Names.BOUNDED)

    @property
    def permanent(self) -> Property:
        """From every positive start, all states end up between the same two positive bounds."""
        return self._property(Names.PERMANENT)

    @property
    def no_cycles(self) -> Property:
        """No periodic orbit has all its states positive."""
        return self._property(Names.NO_CYCLES)

    @property
    def has_cycle(self) -> Property:
        """Some periodic orbit has all its states positive."""
        return self._property(Names.HAS_CYCLE)

    def extinct(self, state: Name) -> Property:
        """Return the property that a state tends to 0 from every positive start.

        Parameters
        ----------
        state : str or sympy.Symbol
            The state.

        Returns
        -------
        Property
            Its condition, certificate and proof.

        Examples
        --------
        >>> import allee_sym as al
        >>> al.dynamics(al.Model.parse("N' = r*N*(1 - N/K) - h*N")).extinct("N").condition
        h >= r
        """
        return self._property(Names.EXTINCT, self.model._state(state))

    def globally_stable(self, equilibrium: Equilibrium) -> Property:
        """Return the property that an equilibrium is feasible and stable, and attracts every positive start.

        Parameters
        ----------
        equilibrium : Equilibrium
            One of the model's, as `equilibria` lists them. If it was found with `totals=True`, the starts are those
            on its level set.

        Returns
        -------
        Property
            Its condition, which includes that the equilibrium exists, with its certificate and proof.

        Raises
        ------
        ModelError
            If it is not an equilibrium of this model, or is a continuum.

        Examples
        --------
        >>> import allee_sym as al
        >>> model = al.models.logistic_prey
        >>> al.dynamics(model).globally_stable(al.equilibria(model).interior[0]).condition
        C2*K > b
        """
        if not isinstance(equilibrium, Equilibrium):
            raise ModelError(
                "globally_stable takes one Equilibrium, such as equilibria(model)[0], "
                f"not {type(equilibrium).__name__}."
            )
        own = equilibrium.model
        written = own._original if isinstance(own, Confined) and not isinstance(self.model, Confined) else own
        if (written.states, written.rhs, set(written.assumptions)) != (
            self.model.states,
            self.model.rhs,
            set(self.model.assumptions),
        ):
            raise ModelError(
                "That is an equilibrium of another model. Take it from equilibria(model), with this model."
            )
        if equilibrium.free:
            raise ModelError(
                "That is a continuum of equilibria, so no one of its points attracts all starts. If the model "
                "conserves a total, take the equilibrium from equilibria(model, totals=True)."
            )
        return self._property(Names.GLOBALLY_STABLE, equilibrium._parent[equilibrium._index])

    @cached_property
    def properties(self) -> tuple[Property, ...]:
        """All the properties, with extinction for each species and global stability for each equilibrium."""
        with time_limit(self._timeout, "Looking for equilibria"):
            found = equilibria_of(self.model)
        species = dict.fromkeys(group[-1] for group in siphons(Known.start(self.model)))
        stable = (self.globally_stable(each) for each in found if not each.free)
        general = (self.permanent, self.no_cycles, self.has_cycle)
        return Listed((self.positive, self.bounded, *map(self.extinct, species), *stable, *general))

    @cached_property
    def _properties(self) -> dict[tuple[object, ...], Property]:
        return {}

    def _property(self, name: str, subject: sp.Symbol | Equilibrium | None = None) -> Property:
        found = Property(
            subject.model if isinstance(subject, Equilibrium) else self.model, name, subject, self._timeout
        )
        return self._properties.setdefault(found._question.key, found)

    def _rows(self) -> list[list[Cell]]:
        why: list[list[Cell]] = [[(f"{ONLY_IN_THE_ORTHANT.capitalize()}.",)]] if self.model.real_states else []
        return [[each._statement(), each._answer()] for each in self.properties] + why


def dynamics(model: Model, *, totals: bool = False, timeout: float | None = DEFAULT_TIMEOUT) -> Dynamics:
    """Find and prove theorems about all of a model's trajectories.

    They are positivity, boundedness, extinction, permanence, global stability, and whether there is a cycle. For each
    one, a search finds a certificate, such as a Lyapunov function, and the widest condition on the parameters under
    which it can prove the theorem.

    Parameters
    ----------
    model : Model
        A model that does not depend on time.
    totals : bool, optional
        Whether to keep to one level set of the sums that the model conserves, as for `equilibria`.
    timeout : float or None, optional
        Seconds allowed for each property. At the limit, its condition is what has been proved so far.

    Returns
    -------
    Dynamics
        The properties. Each is worked out when it is first used.

    Raises
    ------
    UnsupportedError
        If a rate depends on time.

    See Also
    --------
    verify : Prove or refute a property under hypotheses of your own, or check your own certificate.
    crosscheck : Test the proved properties by simulation.

    Notes
    -----
    The searches only propose. A separate checker decides every hypothesis of every theorem in exact arithmetic. A
    search that fails says nothing: a condition is necessary only where `sharp` says so.

    Examples
    --------
    >>> import allee_sym as al
    >>> model = al.Model.parse("x' = r*x*(1 - x/K) - a*x*y/(h + x); y' = b*x*y/(h + x) - d*y")
    >>> d = al.dynamics(model)
    >>> d.permanent
    the system is permanent: if and only if K*b > d*(K + h)
    >>> al.verify(model, d.has_cycle, given=["b > d", "K*(b - d) > h*(b + d)"]).status
    'proved'
    """
    require_autonomous(model, "dynamics")
    with time_limit(timeout, "dynamics"):
        Setting(model, model.rhs).require_consistent()
    return Dynamics(confined(model, totals, timeout), timeout)
