"""Choose the sliders for a model."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import sympy as sp

from allee_sym._errors import ModelError
from allee_sym._extras import optional
from allee_sym._keywords import either
from allee_sym.analysis.bifurcations import range_ends
from allee_sym.analysis.claims import verify
from allee_sym.analysis.points import has_values, require_autonomous
from allee_sym.interactive._slider import Slider
from allee_sym.model.definition import Model
from allee_sym.model.display import Name
from allee_sym.plot._live import LiveFigure
from allee_sym.plot._scene import Box

if TYPE_CHECKING:
    from allee_sym.interactive._explorer import Explorer

_REACH = 3


def explore(
    model: Model,
    ranges: Mapping[Name, tuple[Any, Any]] | None = None,
    *,
    parameters: Mapping[Name, Any] | None = None,
    box: Box | None = None,
    timeout: float | None = 5.0,
    limits: Box | None = None,
) -> "Explorer":
    """Return a Jupyter widget whose sliders redraw a model's figure and its table of equilibria.

    The figure is a phase line for one state, a phase portrait for two, and a time series for more. This needs the
    `jupyter` extra.

    Parameters
    ----------
    model : Model
        A model with parameters, which does not depend on time.
    ranges : mapping, optional
        The parameters that get sliders, with their ranges, as in `{"K": (1, 6)}`. If it is left out, each parameter
        gets one, up to three times its value.
    parameters : mapping, optional
        Values in place of the reference values. A parameter with neither starts at 1, if it may.
    box : mapping, optional
        The range of each state in a phase line or portrait, as in `{"X": (0, 5)}`. For a state that is left out, the
        axis changes only when the equilibria need it to.
    timeout : float or None, optional
        Seconds allowed for the equilibria at each move, or None for no limit.
    limits : mapping, optional
        An older spelling of `box`.

    Returns
    -------
    Explorer
        The widget. It shows itself as the last line of a notebook's cell.

    Raises
    ------
    MissingExtraError
        If ipywidgets is not installed.

    Examples
    --------
    A slider can be moved from code too. Lowering the carrying capacity makes coexistence stable.

    >>> import allee_sym as al
    >>> widget = al.explore(al.models.weak_allee, {"K": (1, 6)}, box={"X": (0, 6)})
    >>> print(widget.equilibria.interior[0].kind)
    unstable focus
    >>> widget.sliders["K"].value = 2.5
    >>> print(widget.equilibria.interior[0].kind)
    stable focus
    """
    require_autonomous(model, "explore")
    box = either(box=box, limits=limits)
    if has_values(model):
        raise ModelError("explore needs parameters to vary. Pass the model from before the call to at.")
    if not isinstance(ranges, Mapping | None):
        raise ModelError(f'ranges is a dict such as {{"{model.parameters[0]}": (0, 5)}}, not {ranges!r}.')
    given = {model._parameter(name): _given_slider(model, name, side) for name, side in (ranges or {}).items()}
    values = dict(model.values) | model._substitution(parameters, {})
    for parameter, slider in given.items():
        if parameter not in values or not slider.low <= values[parameter] <= slider.high:
            values[parameter] = model._expression(round((slider.low + slider.high) / 2, slider.digits), parameter.name)
    values = _completed(model, values)
    sliders = given or {p: _default_slider(model, p, float(values[p])) for p in model.parameters}
    optional("ipywidgets", "jupyter")
    from allee_sym.interactive._explorer import Explorer

    return Explorer(LiveFigure(model, box, timeout), values, sliders)


def _given_slider(model: Model, name: Name, side: Any) -> Slider:
    ends = range_ends(model, name, side)
    if len(ends) != 2 or not all(each.is_number for each in ends) or ends[0] >= ends[1]:
        raise ModelError(f"The range of {name} must be a pair (low, high) with low < high, not {side!r}.")
    return Slider(*map(float, ends))


def _completed(model: Model, values: dict[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    if expressions := [parameter for parameter, value in values.items() if not value.is_number]:
        raise ModelError(f"{expressions[0]} needs a number here. To tie it to another parameter, use model.at first.")
    ones = dict.fromkeys(model.parameters, sp.S.One) | values
    try:
        model.at(ones)
    except ModelError:
        admissible = dict(verify(model.at(values), sp.false).counterexample or ())
        return ones | {p: value for p, value in admissible.items() if p in ones}
    return ones


def _default_slider(model: Model, parameter: sp.Symbol, value: float) -> Slider:
    high = float(f"{_REACH * abs(value) or 1:.2g}")
    low = -high
    for bound in (
        each.canonical for each in (model._signs.relation(parameter), *model.assumptions) if each is not None
    ):
        if bound.lhs == parameter and bound.rhs.is_number and bound.rel_op != "!=":
            low, high = (
                (max(low, float(bound.rhs)), high) if ">" in bound.rel_op else (low, min(high, float(bound.rhs)))
            )
    return Slider(low, max(high, low + 1e-9))
