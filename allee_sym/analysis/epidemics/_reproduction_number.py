"""Work out the basic reproduction number."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError, ModelWarning, UnsupportedError
from allee_sym._warnings import warn
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.analysis.epidemics._disease_free import chosen, require_invariance
from allee_sym.analysis.epidemics._new_infections import Reading
from allee_sym.analysis.epidemics._next_generation import NextGeneration
from allee_sym.analysis.epidemics._premises import Premises, put, tidy
from allee_sym.analysis.epidemics._result import EXISTS, INVARIANT, M_MATRIX, NON_NEGATIVE, STABLE, ReproductionNumber
from allee_sym.analysis.equilibria import Equilibrium
from allee_sym.analysis.points import require_autonomous
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Name, SymbolMap, briefly_shown
from allee_sym.model.values import derivatives, is_undefined


def reproduction_number(
    model: Model,
    infected: Iterable[Name] | Name,
    *,
    new: Mapping[Name, Any] | Iterable[Any] | None = None,
    disease_free: Equilibrium | Mapping[Name, Any] | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> ReproductionNumber:
    """Find the basic reproduction number R0, by the next-generation matrix.

    R0 is the number of new infections that one infection causes in a population that is otherwise free of disease.
    A rare infection dies out if R0 < 1, and spreads if R0 > 1.

    Parameters
    ----------
    model : Model
        A model that does not depend on time.
    infected : list of str or sympy.Symbol
        Every state that carries infection, including latent stages, vectors and free pathogen.
    new : list or mapping, optional
        The terms that are new infections, as in `["beta*S*I"]`, or their rate in each infected state, as in
        `{"E": "beta*S*I"}`. Without it, incidence and infected births are new, while progression, treatment,
        migration and shedding are not.
    disease_free : Equilibrium or mapping, optional
        Which disease-free equilibrium to use, if there are several. A mapping such as `{"P": 0}` needs only enough
        states to tell them apart. On a continuum, it gives values to the states that are free.
    timeout : float or None, optional
        Seconds allowed here, and again for each field that is computed later. None lifts the limit.

    Returns
    -------
    ReproductionNumber
        R0 with its matrices, its elasticities, and the condition for a backward bifurcation.

    Raises
    ------
    UnsupportedError
        If there is no disease-free equilibrium, or a hypothesis on the infected states never holds. It says which.
    ModelError
        If there are several disease-free equilibria to choose from, or a term of `new` is not in the model.
    TimeLimitError
        If time runs out.

    Warns
    -----
    ModelWarning
        If the disease-free point is unstable even without disease.

    Notes
    -----
    The method is that of van den Driessche and Watmough, "Reproduction numbers and sub-threshold endemic equilibria
    for compartmental models of disease transmission". Another choice of new infections gives another value with the
    same threshold, so look at `new` in the result. For a vector-borne disease many papers print this value's square.

    Examples
    --------
    >>> import allee_sym as al
    >>> seir = al.Model.parse('''
    ...     S' = mu - beta*S*I - mu*S
    ...     E' = beta*S*I - (k + mu)*E
    ...     I' = k*E - (gamma + mu)*I
    ... ''')
    >>> r = al.reproduction_number(seir, infected=["E", "I"])
    >>> r.value
    beta*k/((gamma + mu)*(k + mu))
    >>> r.elasticities["k"]  # latency matters only if hosts die during it
    mu/(k + mu)
    """
    require_autonomous(model, "reproduction_number")
    states = _infected_states(model, infected)
    if isinstance(model, Confined):  # the infected states' rates must stay as they were written
        model = model._held_by([state not in states for state in model.states])
        model = model._original if any(model.states[index] in states for index in model._eliminated) else model
    with time_limit(timeout, "Working out R0"):
        require_invariance(model, states)
        reading = Reading(model, states)
        incidence = reading.by_default() if new is None else reading.as_given(new)
        place = chosen(model, states, list(incidence.values()), disease_free)
        gains = put(model, derivatives(list(incidence.values()), states), place.point)
        net = put(model, derivatives([reading.rates[state] for state in states], states), place.point)
        if is_undefined(gains) or is_undefined(net):
            raise UnsupportedError("The rates have no derivatives at the disease-free point, so R0 is not defined.")
        gains, transitions = (sp.ImmutableMatrix(each.applyfunc(tidy)) for each in (gains, gains - net))
        matrices = NextGeneration(gains, transitions)
        hypotheses = {INVARIANT: sp.true, EXISTS: Premises(model, positive=place.free).shortest(place.exists)}
        premises = place.premises(model)
        for name, condition, matrix in (
            (NON_NEGATIVE, matrices.is_non_negative(), f"F = {gains.tolist()}"),
            (M_MATRIX, matrices.is_m_matrix(), f"V = {transitions.tolist()}"),
        ):
            hypotheses[name] = premises.shortest(condition)
            if hypotheses[name] is sp.false:
                raise UnsupportedError(
                    f"The hypothesis that {name} fails, since {matrix}. Check that every infection ends, that infected "
                    "lists the right states, and say which terms are new infections with new=."
                )
            premises = premises.given(hypotheses[name])
        hypotheses[STABLE] = premises.shortest(place.stable)
        value, margins = matrices.radius(premises)
    if hypotheses[STABLE] is sp.false:
        warn(f"The hypothesis that {STABLE} fails. R0 tells only whether infection grows there.", ModelWarning)
    return ReproductionNumber(
        model,
        states,
        briefly_shown(value),
        gains,
        transitions,
        SymbolMap(incidence),
        SymbolMap(place.point),
        hypotheses,
        place.defining,
        place.free,
        place.on_continuum,
        margins,
        timeout,
    )


def _infected_states(model: Model, infected: Any) -> tuple[sp.Symbol, ...]:
    names = infected if isinstance(infected, Iterable) and not isinstance(infected, str) else [infected]
    states = tuple(dict.fromkeys(map(model._state, names)))
    if not states:
        raise ModelError(f'infected needs at least one state, as in infected=["{model.states[-1]}"].')
    return states
