"""The Report result."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from allee_sym._caching import cached_property
from allee_sym._errors import AlleeError, IncompleteWarning, ModelError, TimeLimitError
from allee_sym._keywords import either
from allee_sym._warnings import silenced
from allee_sym.algebra.runtime import DEFAULT_TIMEOUT
from allee_sym.analysis.epidemics import ReproductionNumber, reproduction_number
from allee_sym.analysis.equilibria import (
    Equilibria,
    Nullclines,
    confined,
    confined_at,
    equilibria,
    jacobian,
    nullclines,
)
from allee_sym.analysis.points import has_values, require_autonomous
from allee_sym.documents.markup import Block, Document, title_of
from allee_sym.documents.sections import (
    analysis_data,
    check_section,
    equilibria_section,
    geometry_sections,
    model_data,
    model_section,
    plain,
    reproduction_data,
    reproduction_section,
    variation_data,
    variation_section,
)
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Cell, Name, Style, Typeset, values_cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from allee_sym.analysis.bifurcations import Regimes
    from allee_sym.studies.checking import Crosscheck
    from allee_sym.studies.diagrams import Diagram

_FIGURES = {1: "phase_line", 2: "phase_portrait"}


@dataclass(frozen=True, repr=False, eq=False)
class Report(Document):
    """The whole analysis of a model, as `report` returns it. Print it, show it in a notebook, or `save` it.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    nullclines : mapping or str
        Each state's nullclines, or the reason why they were not found.
    symbolic : Equilibria or None
        The equilibria in terms of the parameters, or None if the model has no parameters.
    numeric : Equilibria or None
        The equilibria at the values, or None if some parameter has no value.
    checks : mapping
        The `Crosscheck` of each, under the keys "symbolic" and "numeric".
    variation : Diagram, Regimes or None
        The bifurcation diagram or regime map, if `ranges` were given.
    reproduction : ReproductionNumber or None
        R0, if `infected` was given.

    Examples
    --------
    >>> import allee_sym as al
    >>> report = al.report(al.models.strong_allee)
    >>> [each.point["X"] for each in report.symbolic]
    [0, A, K]
    >>> [each.point["X"] for each in report.numeric]
    [0, 1, 4]
    """

    model: Model
    nullclines: Nullclines | str
    symbolic: Equilibria | None
    numeric: Equilibria | None
    checks: Mapping[str, "Crosscheck"]
    variation: "Diagram | Regimes | None" = None
    reproduction: ReproductionNumber | None = None

    @property
    def ok(self) -> bool:
        """False if any numerical check disagrees with a formula."""
        return not any(check.failures for check in self.checks.values())

    def to_json(self) -> str:
        """Write the report as JSON, for other programs to read.

        Returns
        -------
        str
            An object with the keys "model", "nullclines", "jacobian", "symbolic" and "numeric", and
            "bifurcation_diagram" or "regime_map" if `ranges` were given, and "reproduction_number" if `infected` was.
            Formulas are text, and anything undecided is null.

        Examples
        --------
        >>> import allee_sym as al
        >>> import json
        >>> data = json.loads(al.report(al.models.strong_allee, check=False).to_json())
        >>> [each["point"] for each in data["symbolic"]["equilibria"]]
        [{'X': '0'}, {'X': 'A'}, {'X': 'K'}]
        """
        data = {
            "model": model_data(self.model),
            "nullclines": None if isinstance(self.nullclines, str) else self.nullclines,
            "jacobian": jacobian(self.model),
        }
        for name, found in (("symbolic", self.symbolic), ("numeric", self.numeric)):
            data[name] = None if found is None else analysis_data(found, self.checks.get(name))
        if self.variation is not None:
            data[self._variation_name] = variation_data(self.variation)
        if self.reproduction is not None:
            data["reproduction_number"] = reproduction_data(self.reproduction)
        return json.dumps(plain(data), indent=2) + "\n"

    def __repr__(self) -> str:
        return self.to_text()

    def _style(self) -> Style:
        return self.model._style()

    def _latex(self, printer: Any = None) -> str:
        parts = [
            each._latex(printer)
            for each in (self.model, self.nullclines, self.symbolic, self.reproduction, self.numeric)
            if isinstance(each, Typeset)
        ]
        return r"\begin{array}{l} " + r" \\[12pt] ".join(parts) + r" \end{array}"

    def _blocks(self) -> tuple[Block, ...]:
        return self._written_once

    @cached_property
    def _written_once(self) -> tuple[Block, ...]:
        return tuple(self._sections())

    def _sections(self) -> Iterator[Block]:
        yield from model_section(self.model)
        yield from geometry_sections(self.nullclines, jacobian(self.model))
        if self.reproduction is not None:
            yield from reproduction_section(self.reproduction, {} if self.numeric is None else self.numeric.model.fixed)
        if self.symbolic is not None:
            yield from equilibria_section("Equilibria", self.symbolic)
        if "symbolic" in self.checks:
            yield from check_section("Numerical check at random parameter values", self.checks["symbolic"])
        if self.numeric is not None:
            title = "Equilibria"
            values: Cell = ()
            if self.symbolic is not None:
                title, values = "Equilibria at the values", ("At ", *values_cell(self.numeric.model.fixed), ":")
            yield from equilibria_section(title, self.numeric, values)
        if "numeric" in self.checks:
            yield from check_section("Numerical check at the values", self.checks["numeric"])
        if self.variation is not None:
            yield from variation_section(title_of(self._variation_name), self.variation)

    def _figures(self, style: Style) -> dict[str, "Figure | str"]:
        if not style.names:
            return self._drawn_once
        from allee_sym.plot._style import symbol_names

        with symbol_names(style.names):
            return self._draw()

    @cached_property
    def _drawn_once(self) -> dict[str, "Figure | str"]:
        return self._draw()

    def _draw(self) -> dict[str, "Figure | str"]:
        from allee_sym.plot._report_figure import report_figure, variation_figure

        varied = {} if self.variation is None else {self._variation_name: variation_figure(self.variation)}
        name = _FIGURES.get(len(self.model.states), "time_series")
        if self.numeric is None:
            model = self.model if self.symbolic is None else self.symbolic.model
            missing = [p.name for p in model.parameters if p not in model.values]
            return {name: f"There is no figure, since it needs a value for {', '.join(missing)}.", **varied}
        if self.numeric.totals:  # a portrait would show every level set at once
            name = "time_series"
        try:
            return {name: report_figure(self.numeric, name), **varied}
        except AlleeError as error:
            return {name: f"There is no figure. {error}", **varied}

    @property
    def _variation_name(self) -> str:
        return "regime_map" if hasattr(self.variation, "regions") else "bifurcation_diagram"


def _variation(
    model: Model, ranges: Mapping[Name, Any], parameters: Mapping[Name, Any] | None, totals: bool, timeout: float | None
) -> Any:
    from allee_sym.studies.diagrams import bifurcations, regimes

    if not isinstance(ranges, Mapping):
        example = model.parameters[0] if model.parameters else "K"
        raise ModelError(f'ranges is a dict such as {{"{example}": (0, 5)}}, not {ranges!r}.')
    if len(ranges) > 2:
        raise ModelError(f"One or two parameters can be varied at once, not {len(ranges)}.")
    study = bifurcations if len(ranges) == 1 else regimes
    return study(model, ranges, parameters=parameters, totals=totals, timeout=None if timeout is None else 2 * timeout)


def report(
    model: Model,
    parameters: Mapping[Name, Any] | None = None,
    *,
    feasible: bool = True,
    check: bool = True,
    ranges: Mapping[Name, tuple[Any, Any]] | None = None,
    box: Mapping[Name, tuple[Any, Any]] | None = None,
    infected: Iterable[Name] | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    vary: Mapping[Name, tuple[Any, Any]] | None = None,
    totals: bool = False,
) -> Report:
    """Analyse a model in symbols and at its values, and check both numerically.

    The report holds the model, its nullclines and Jacobian, its equilibria with their stability, and a figure.

    Parameters
    ----------
    model : Model
        A model that does not depend on time.
    parameters : mapping, optional
        Values to put in. They go into the symbolic part too, unless they cover every parameter. The other parameters
        take their reference values in the numeric part; if one has none, there is no numeric part, and no figure of the
        model at its values.
    feasible : bool, optional
        Whether to keep only equilibria that can have no negative state.
    check : bool, optional
        Whether to test the formulas with `crosscheck`.
    ranges : mapping, optional
        The range of one parameter, as in `{"K": (0, 8)}`, to add a bifurcation diagram, or of two, to add a regime map.
    box : mapping, optional
        The range of each state for interval methods to search, as for `equilibria`.
    infected : list of str or sympy.Symbol, optional
        The states that carry infection, to add what `reproduction_number` finds with its defaults.
    timeout : float or None, optional
        Seconds allowed for each step, or None for no limit. Each check, and the diagram or map, gets twice as long. If
        the equilibria or the checks are incomplete, the report says so.
    vary : mapping, optional
        An older spelling of `ranges`.
    totals : bool, optional
        Whether to fix the sums that a closed model conserves, as for `equilibria`. A named total can be given in
        `parameters` or `ranges`.

    Returns
    -------
    Report
        The analysis, which can be saved as LaTeX, Markdown, HTML, JSON or text.

    Raises
    ------
    TimeLimitError
        If time runs out for the diagram or map.

    Examples
    --------
    Analyse a fished stock, and find the effort at which it is lost.

    >>> import allee_sym as al
    >>> fishery = al.Model.parse("N' = r*N*(1 - N/K) - E*N")
    >>> report = al.report(fishery, {"r": 2, "K": 100, "E": 1}, ranges={"E": (0, 3)})
    >>> print(report.symbolic.interior[0].point["N"])
    K*(-E + r)/r
    >>> report.numeric.interior[0].point["N"], report.variation.points[0].point["E"], report.ok
    (50, 2, True)
    """
    require_autonomous(model, "report")
    ranges = either(ranges=ranges, vary=vary)
    variation = _variation(model, ranges, parameters, totals, timeout) if ranges else None
    given = confined_at(model, parameters or {}, totals, timeout)
    general = confined(model, totals, timeout) if has_values(given) else given
    valued = given.at(given.values)
    if totals and not isinstance(valued, Confined):  # a reference value of zero may close the model
        valued = confined(valued, totals, timeout)
    written = general._original if isinstance(general, Confined) else general
    reproduction = None if infected is None else reproduction_number(general, infected, timeout=timeout)
    found = {}
    with silenced(IncompleteWarning):  # the report says so itself
        if not has_values(general):
            found["symbolic"] = equilibria(general, feasible=feasible, timeout=timeout)
        if has_values(valued):
            found["numeric"] = equilibria(valued, feasible=feasible, box=box, timeout=timeout)
    try:
        curves: Nullclines | str = nullclines(written, feasible=feasible, timeout=timeout)
    except TimeLimitError as error:
        curves = str(error)
    if reproduction is not None and feasible:
        reproduction._reuse(found.get("symbolic", found.get("numeric")))
    checks = {}
    if check:
        from allee_sym.studies.checking import crosscheck

        allowed = None if timeout is None else 2 * timeout
        checks = {name: crosscheck(each.model, each, timeout=allowed) for name, each in found.items()}
    return Report(written, curves, found.get("symbolic"), found.get("numeric"), checks, variation, reproduction)
