"""What happens near a point: its kind, and whether it attracts feasible starts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from allee_sym._errors import TimeLimitError
from allee_sym.algebra.matrices import AmbiguousSign, ImaginaryPair, Spectrum, ZeroEigenvalue
from allee_sym.algebra.polynomials import NONNEGATIVE, Atom
from allee_sym.algebra.prover import Region
from allee_sym.algebra.runtime import checkpoint, seconds_left, time_limit
from allee_sym.analysis.blow_up import portrait
from allee_sym.analysis.points import Point, Setting
from allee_sym.analysis.stability._centre_manifold import (
    HIGHEST_ORDER,
    NormalForm,
    leading_term,
    linearisation,
    pair_frequency_squared,
)
from allee_sym.analysis.stability._centres import Conservation
from allee_sym.analysis.stability._kinds import Kind, linear_kind
from allee_sym.model.definition import Model
from allee_sym.model.display import plain_text
from allee_sym.model.values import is_undefined

_HIGHEST_FOCUS_ORDER = 7


@dataclass(frozen=True)
class Behaviour:
    kind: Kind
    attracting: bool | None
    explanation: str
    normal_form: Callable[[], NormalForm | None] = lambda: None  # exact numbers are slow to write out
    first_integral: sp.Expr | None = None


def behaviour(point: Point) -> Behaviour:
    found = _by_eigenvalues(point)
    if found.attracting is not None or len(point.present) > 2:
        return found
    try:
        with time_limit(0.9 * max(seconds_left(), 0), "the blow-up"):
            place = point.coordinates()
            if not all(each.is_algebraic for each in place):
                return found
            near = portrait(*_off_the_axes(point.model, place))
    except TimeLimitError:
        checkpoint()
        return found
    if near.attracting is None:
        return found
    spectrum = point.spectrum
    lead = spectrum if isinstance(spectrum, str) else "the Jacobian does not settle it"
    return replace(found, attracting=near.attracting, explanation=f"{lead}, but {near.explanation}")


def _off_the_axes(model: Model, place: Sequence[sp.Expr]) -> tuple[list[sp.Expr], Sequence[sp.Symbol], list[sp.Expr]]:
    """A blow-up looks only to one side of an axis, so move the point to where each real state is 1."""
    shift = {x: x + value - 1 for x, value in zip(model.states, place, strict=True) if x in model.real_states}
    moved = [sp.S.One if x in shift else value for x, value in zip(model.states, place, strict=True)]
    return [rate.xreplace(shift) for rate in model.rhs], model.states, moved


def _by_eigenvalues(point: Point) -> Behaviour:
    """A growing direction always rules out attraction: the starts that converge then have no interior."""
    spectrum = point.spectrum
    if isinstance(spectrum, str):
        return _without_jacobian(spectrum, point.deciding_spectrum)
    if not (spectrum.zero or spectrum.imaginary):
        return Behaviour(linear_kind(spectrum), not spectrum.right, "no eigenvalue is on the imaginary axis")
    try:
        with time_limit(0.9 * max(seconds_left(), 0), "the reduction to the centre manifold"):
            if (spectrum.zero, spectrum.imaginary) == (1, 0):
                return _at_zero_eigenvalue(point, spectrum)
            if (spectrum.zero, spectrum.imaginary) == (0, 2):
                return _at_imaginary_pair(point, spectrum)
            return _at_several(point, spectrum)
    except ZeroDivisionError:
        return _unsettled(spectrum, "the rates lack the higher derivatives that would settle it")
    except AmbiguousSign:
        return _unsettled(spectrum, "intervals cannot tell whether a nonlinear term is zero")
    except TimeLimitError:
        checkpoint()
        return _unsettled(spectrum, "the reduction to the centre manifold reached its time limit")


def _without_jacobian(reason: str, deciding: Spectrum | str) -> Behaviour:
    if isinstance(deciding, str) or not (deciding.right or deciding.zero + deciding.imaginary == 0):
        return Behaviour(Kind.UNDECIDED, None, reason)
    return Behaviour(Kind.UNDECIDED, not deciding.right, f"{reason}, but an absent state's per-capita rate is infinite")


def _unsettled(spectrum: Spectrum, reason: str, form: Callable[[], NormalForm | None] = lambda: None) -> Behaviour:
    return Behaviour(Kind.NON_HYPERBOLIC, False if spectrum.right else None, reason, form)


def _at_zero_eigenvalue(point: Point, spectrum: Spectrum) -> Behaviour:
    arithmetic = point.arithmetic()
    zero = ZeroEigenvalue(linearisation(point, arithmetic))
    order, coefficient = leading_term(zero.coefficients(HIGHEST_ORDER), arithmetic)
    sign, state = arithmetic.sign(coefficient), point.model.states[zero.coordinate]

    def form() -> NormalForm:
        return NormalForm(order, arithmetic.express(coefficient), state)

    if not sign:
        return _unsettled(spectrum, f"the flow on the centre manifold vanishes up to order {order}", form)
    reason = f"on the centre manifold, the change u in {state} obeys u' = c*u^{order} + ... with c {'><'[sign < 0]} 0"
    if order % 2:
        opposed = spectrum.left if sign > 0 else spectrum.right
        kind = Kind.DEGENERATE_SADDLE if opposed else Kind.DEGENERATE_NODE
        return Behaviour(kind, sign < 0 and not spectrum.right, reason, form)
    # u moves towards zero from one side only. That is enough if no feasible start lies on the other.
    weights = [sign * arithmetic.sign(each) for each in zero.gradient()]
    if spectrum.right or any(
        weight > 0 or (weight and here)
        for weight, here in zip(weights, point.model._face_of(point.present), strict=True)
    ):
        return Behaviour(Kind.SADDLE_NODE, False, reason, form)
    if _keeps_orthant(point):
        return Behaviour(Kind.SADDLE_NODE, True, f"{reason}, and the side that it repels is not feasible", form)
    return Behaviour(Kind.SADDLE_NODE, None, f"{reason}, but runs near it may leave the feasible states", form)


def _keeps_orthant(point: Point) -> bool:
    """Tell whether it is proved that no absent state can be driven below zero."""
    model = point.model
    for state, rate, here in zip(model.states, point.rates, model._face_of(point.present), strict=True):
        if not here and (at_zero := rate.xreplace({state: sp.S.Zero})) != 0:
            if is_undefined(at_zero):
                return False
            setting = Setting(model, [at_zero])
            if not Region(setting.signs(NONNEGATIVE)).proves(Atom.of(setting.ring.fraction(at_zero), NONNEGATIVE)):
                return False
    return True


def _at_imaginary_pair(point: Point, spectrum: Spectrum) -> Behaviour:
    arithmetic = point.arithmetic()
    square = pair_frequency_squared(arithmetic)
    if square is None:
        return _unsettled(spectrum, "two more eigenvalues add up to zero, so the frequency is out of reach")
    pair = ImaginaryPair(linearisation(point, arithmetic), square)
    terms = pair.coefficients(_HIGHEST_FOCUS_ORDER)
    order, coefficient = next(terms)

    def form() -> NormalForm:
        return NormalForm(order, arithmetic.express(coefficient), frequency=sp.sqrt(arithmetic.express(square)))

    if arithmetic.field.is_zero(coefficient):
        orbits = "orbits on the centre manifold" if spectrum.left or spectrum.right else "nearby orbits"
        plane = [(arithmetic.express(each.real), arithmetic.express(each.scaled)) for each in pair.vector]
        if (integral := Conservation(point).closing_orbits_in(plane, arithmetic.express(square))) is not None:
            return Behaviour(
                Kind.CENTER, False, f"{plain_text(integral)} is conserved, so {orbits} close", form, integral
            )
        order, coefficient = leading_term(terms, arithmetic)
    if not (sign := arithmetic.sign(coefficient)):
        return _unsettled(
            spectrum, "three Lyapunov coefficients vanish, as at a centre, but no first integral was found", form
        )
    which = ("first", "second", "third")[order // 2 - 1]
    reason = f"the {which} Lyapunov coefficient is {'negative' if sign < 0 else 'positive'}"
    return Behaviour(Kind.WEAK_FOCUS, sign < 0 and not spectrum.right, reason, form)


def _at_several(point: Point, spectrum: Spectrum) -> Behaviour:
    reason = f"{spectrum.zero + spectrum.imaginary} eigenvalues are on the imaginary axis"
    conservation = Conservation(point)
    if not spectrum.zero and (integral := conservation.with_strict_extremum()) is not None:
        return Behaviour(
            Kind.CENTER,
            False,
            f"{plain_text(integral)} is conserved, and has a strict extremum here",
            first_integral=integral,
        )
    if integrals := conservation.integrals():
        return Behaviour(Kind.NON_HYPERBOLIC, False, f"{reason}, and {plain_text(integrals[0])} is conserved")
    return _unsettled(spectrum, f"{reason}, and only a simple zero or one imaginary pair can be reduced")
