"""The map of two parameters."""

from collections.abc import Mapping
from typing import Any

from allee_sym._errors import UnsupportedError
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT, time_limit
from allee_sym.analysis.bifurcations import Regimes, exact_regimes, sliced
from allee_sym.analysis.equilibria import confined_over
from allee_sym.analysis.points import VectorField
from allee_sym.model.definition import Model
from allee_sym.model.display import Name


def regimes(
    model: Model,
    ranges: Mapping[Name, tuple[Any, Any]],
    *,
    parameters: Mapping[Name, Any] | None = None,
    totals: bool = False,
    timeout: float | None = 2 * DEFAULT_TIMEOUT,
) -> Regimes:
    """Divide a rectangle of two parameters into regions by their equilibria.

    Within a region, the feasible equilibria keep their number, their species and their stability. The map is exact,
    and uses no grid, so no region is too thin to be found.

    Parameters
    ----------
    model : Model
        A model whose rates are ratios of polynomials with rational coefficients, and do not depend on time.
    ranges : mapping
        A range for each of two parameters, as in `{"K": (1, 10), "b": (0, 2)}`.
    parameters : mapping, optional
        Values for the other parameters. Any that are left out take their reference values.
    totals : bool, optional
        Whether to fix the sums that a closed model conserves, as for `equilibria`. A named total is a parameter, which
        can be varied or given a value.
    timeout : float or None, optional
        Seconds allowed. None lifts the limit.

    Returns
    -------
    Regimes
        The regions, the curves between them, and the special points on those curves.

    Raises
    ------
    ModelError
        If there are not two valid ranges, or another parameter has no value.
    UnsupportedError
        If the rates are not of that form.
    TimeLimitError
        If time runs out before the regions and curves are known. If it runs out among the special points, the map
        comes back without the rest of them, with `complete` false.

    See Also
    --------
    plot.regimes : Draw the map.
    bifurcations : The diagram in one parameter, with cycles.

    Notes
    -----
    The curves on which equilibria meet, leave or change stability are found by elimination. A cylindrical
    decomposition cuts the rectangle into cells that none of them crosses, so one exact sample settles each cell.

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
        field = VectorField(valued)
        if field.ring.kernels:
            raise UnsupportedError(
                "regimes needs rational rates with rational coefficients. Try bifurcations on slices."
            )
        return exact_regimes(field, exact)
