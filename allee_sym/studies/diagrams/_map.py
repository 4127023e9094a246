"""The map of two parameters."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from allee_sym._errors import TimeLimitError
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.analysis.bifurcations import Regimes, exact_regimes, sliced
from allee_sym.analysis.equilibria import confined_over
from allee_sym.model.definition import Model
from allee_sym.model.display import Name
from allee_sym.studies.diagrams._method import Method, exactly
from allee_sym.studies.diagrams._traced_map import TracedMap


def regimes(
    model: Model,
    ranges: Mapping[Name, tuple[Any, Any]],
    *,
    parameters: Mapping[Name, Any] | None = None,
    totals: bool = False,
    timeout: float | None = 2 * DEFAULT_TIMEOUT,
    method: Method = "auto",
) -> Regimes:
    """Divide a rectangle of two parameters into regions by their equilibria.

    Within a region, the feasible equilibria keep their number, their species and their stability. Where the
    algebra can be done, the map is exact and no region is too thin to be found. Otherwise it is traced numerically,
    and is not `certified`.

    Parameters
    ----------
    model : Model
        A model that does not depend on time.
    ranges : mapping
        A range for each of two parameters, as in `{"K": (1, 10), "b": (0, 2)}`.
    parameters : mapping, optional
        Values for the other parameters. Any that are left out take their reference values.
    totals : bool, optional
        Whether to fix the sums that a closed model conserves, as for `equilibria`. A named total is a parameter, which
        can be varied or given a value.
    timeout : float or None, optional
        Seconds allowed. None lifts the limit.
    method : {"auto", "exact", "numerical"}, optional
        With "auto", exact algebra has up to a quarter of the time, and numerical continuation stands in if it does not
        finish or the rates are not rational. The other two insist on one method.

    Returns
    -------
    Regimes
        The regions, the curves between them, and the special points on those curves.

    Raises
    ------
    ModelError
        If there are not two valid ranges, or another parameter has no value.
    UnsupportedError
        If `method` is "exact" and the rates are not rational.
    TimeLimitError
        If time runs out before any regions are known. If it runs out later, the map comes back with `complete` false.

    See Also
    --------
    plot.regimes : Draw the map.
    bifurcations : The diagram in one parameter, with cycles.

    Notes
    -----
    The curves on which equilibria meet, leave or change stability are found by elimination. A cylindrical
    decomposition cuts the rectangle into cells that none of them crosses, so one exact sample settles each cell.

    A traced map follows the equilibria along twelve lines across the rectangle, and continues each bifurcation that
    they meet in both parameters. It can miss a small closed curve, a very thin region, or an equilibrium that Newton's
    method never reaches.

    The map knows equilibria only. Curves of saddle connections and of folds of cycles are not on it, and nor are
    zero-Hopf and double Hopf points.

    Examples
    --------
    >>> import allee_sym as al
    >>> found = al.regimes(al.models.weak_allee, {"K": (0.5, 6), "b": (0.5, 2)})
    >>> found.curves
    (transcritical  b = K, Hopf  b*(b + 2) = K)

    Enriching the prey's habitat first lets the predator in, and then makes coexistence unstable:

    >>> for K in (0.75, 2, 5):
    ...     print(K, [each.stable for each in found.region_at(K=K, b=1).equilibria.interior])
    0.75 []
    2 [True]
    5 [False]
    """
    model, parameters = confined_over(model, ranges, parameters, totals, timeout)
    valued, exact = sliced(model, ranges, parameters, 2, "regimes")
    with time_limit(timeout, "The regime map"):
        found = exactly(valued, method, lambda field: exact_regimes(field, exact))
        if isinstance(found, str):
            return TracedMap(valued, exact).result(found)
        if method == "auto" and "time limit" in (found.reason or ""):
            with suppress(TimeLimitError):
                return TracedMap(valued, exact).filling_in(found)
        return found
