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
from allee_sym.documents.markup import Block, Document, Heading, Picture, as_text
from allee_sym.documents.paper import Budget, Labels, Paper, Results, check_labels, write_paper
from allee_sym.documents.sections import (
    analysis_data,
    check_section,
    equilibria_section,
    geometry_sections,
    model_data,
    plain,
    reproduction_data,
    reproduction_section,
    variation_data,
)
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import Cell, Name, Style, Typeset, values_cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from allee_sym.analysis.bifurcations import Regimes
    from allee_sym.studies.checking import Crosscheck
    from allee_sym.studies.diagrams import Diagram

_SAMPLES = 3


@dataclass(frozen=True, repr=False, eq=False)
class Report(Document):
    """The whole analysis of a model, as `report` returns it. Show it in a notebook, or `save` it.

    Printing it gives a summary, and `to_text` the whole.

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
    _written: Paper | None = None  # None in a pickle from before reports had theorems
    _is_full: bool = False

    @property
    def ok(self) -> bool:
        """False if any numerical check disagrees with a formula."""
        return not any(check.failures for check in self.checks.values())

    @property
    def omitted(self) -> tuple[str, ...]:
        """The parts that the time limit left out, in words."""
        return tuple(self._paper.data["omitted"])

    def summary(self) -> str:
        """Write the findings in about one screen, without the proofs.

        Returns
        -------
        str
            What `print` shows.

        Examples
        --------
        >>> import allee_sym as al
        >>> report = al.report(al.Model.parse("N' = r*N*(1 - N/K)"), check=False)
        >>> print(report.summary().splitlines()[-1])
        The full report has 4 theorems with their proofs.
        """
        return as_text(self._paper.summary)

    def to_json(self) -> str:
        """Write the report as JSON, for other programs to read.

        Returns
        -------
        str
            An object with the keys "model", "nullclines", "jacobian", "symbolic", "numeric", "names", "dynamics",
            "thresholds", "regimes" and "omitted". It has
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
        empty: dict[str, Any] = {name: [] for name in ("dynamics", "thresholds", "regimes")}
        return json.dumps(plain(data) | empty | dict(self._paper.data), indent=2) + "\n"

    def __repr__(self) -> str:
        return self.summary()

    def _style(self) -> Style:
        return self.model._style()

    def _latex(self, printer: Any = None) -> str:
        parts = [
            each._latex(printer)
            for each in (self.model, self.nullclines, self.symbolic, self.reproduction, self.numeric)
            if isinstance(each, Typeset)
        ]
        return r"\begin{array}{l} " + r" \\[12pt] ".join(parts) + r" \end{array}"

    @cached_property
    def _paper(self) -> Paper:
        results = Results(self.model, self.symbolic, self.numeric, self.reproduction, self.variation)
        return self._written or write_paper(results, Budget(DEFAULT_TIMEOUT), lambda: self.checks, {}, {})

    def _blocks(self) -> tuple[Block, ...]:
        return self._written_once

    @cached_property
    def _written_once(self) -> tuple[Block, ...]:
        return (*self._paper.blocks, *(self._appendix() if self._is_full else ()))

    def _appendix(self) -> Iterator[Block]:
        yield Heading(2, ("Appendix: the formulas in full",))
        yield from geometry_sections(self.nullclines, jacobian(self.model))
        if self.reproduction is not None:
            yield from reproduction_section(self.reproduction, {} if self.numeric is None else self.numeric.model.fixed)
        if self.symbolic is not None:
            names = [each["name"] for each in self._paper.data["names"]]
            yield from equilibria_section("Equilibria in full", self.symbolic, names=names)
        if "symbolic" in self.checks:
            yield from check_section("Numerical check at random parameter values", self.checks["symbolic"])
        if self.numeric is not None:
            values: Cell = () if self.symbolic is None else ("At ", *values_cell(self.numeric.model.fixed), ":")
            yield from equilibria_section("Equilibria at the values", self.numeric, values)
        if "numeric" in self.checks:
            yield from check_section("Numerical check at the values", self.checks["numeric"])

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

        figures: dict[str, Figure | str] = {}
        regimes = iter(self._paper.regimes)
        for picture in (each for each in self._paper.blocks if isinstance(each, Picture)):
            if picture.is_wide and self.variation is not None:
                figures[picture.name] = variation_figure(self.variation)
                continue
            try:
                figures[picture.name] = report_figure(next(regimes), picture.name.rstrip("_0123456789"))
            except AlleeError as error:
                figures[picture.name] = f"There is no figure. {error}"
        return figures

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
    return study(model, ranges, parameters=parameters, totals=totals, timeout=timeout)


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
    labels: Labels = None,
    words: Labels = None,
    full: bool = False,
    progress: bool | None = None,
) -> Report:
    """Write the analysis section of a paper about a model: theorems, proofs and figures.

    It has the model with a summary table, positivity and boundedness, the equilibria, R0 if you name the infected
    states, local stability, bifurcations, global dynamics, and a figure for each regime. Only what is proved becomes a
    theorem. What is not is listed once, near the end.

    Parameters
    ----------
    model : Model
        A model that does not depend on time.
    parameters : mapping, optional
        Values to put in. They go into the symbolic part too, unless they cover every parameter. The other parameters
        take their reference values in the numeric part. If one has none, `numeric` is None, and round values are
        picked for the figures.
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
        Seconds allowed for the whole analysis, or None for no limit. What does not finish is left out, and the report
        says so. A longer limit may also widen the conditions for global stability.
    vary : mapping, optional
        An older spelling of `ranges`.
    totals : bool, optional
        Whether to fix the sums that a closed model conserves, as for `equilibria`. A named total can be given in
        `parameters` or `ranges`.
    labels : mapping, optional
        Your own names for equilibria, by their usual name or their index, as in `{"E1": "P1", "E*": "P*"}`.
    words : mapping, optional
        Your own words for states or equilibria, as in `{"Y": "lynx", "E*": "two-species"}`.
    full : bool, optional
        Whether to add an appendix with the nullclines, every Jacobian, trace and determinant, and the checks.
    progress : bool or None, optional
        Whether to say on stderr what long work is doing. By default it does so in a terminal or a notebook.

    Returns
    -------
    Report
        The analysis, which can be saved as PDF, LaTeX, Markdown, HTML, JSON or text.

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
    budget, names, wording = Budget(timeout, progress), check_labels(labels, "labels"), check_labels(words, "words")
    try:
        results, curves = _results(model, parameters, budget, feasible, ranges, box, infected, totals)
        checks: dict[str, Crosscheck] = {}
        paper = write_paper(results, budget, lambda: _checked(results, budget, checks) if check else {}, names, wording)
    finally:
        budget.close()
    found = results.symbolic, results.numeric
    return Report(results.model, curves, *found, checks, results.variation, results.reproduction, paper, bool(full))


def _results(
    model: Model,
    parameters: Mapping[Name, Any] | None,
    budget: Budget,
    feasible: bool,
    ranges: Mapping[Name, tuple[Any, Any]] | None,
    box: Mapping[Name, tuple[Any, Any]] | None,
    infected: Iterable[Name] | None,
    totals: bool,
) -> tuple[Results, Nullclines | str]:
    given = confined_at(model, parameters or {}, totals, budget.share(1))
    general = confined(model, totals, budget.share(1)) if has_values(given) else given
    valued = given.at(given.values)
    if totals and not isinstance(valued, Confined):  # a reference value of zero may close the model
        valued = confined(valued, totals, budget.share(1))
    written = general._original if isinstance(general, Confined) else general
    symbolic = numeric = reproduction = variation = None
    budget.announce("the equilibria")
    with silenced(IncompleteWarning):  # the report says so itself
        if not has_values(general):
            symbolic = equilibria(general, feasible=feasible, timeout=budget.share(0.4))
        if has_values(valued):
            share = 0.3 if symbolic is not None and symbolic.complete else 0.8
            numeric = equilibria(valued, feasible=feasible, box=box, timeout=budget.share(share))
    if infected is not None:
        with budget.part("the basic reproduction number", 0.4):
            reproduction = reproduction_number(general, infected, timeout=budget.share(0.4))
            reproduction._reuse((numeric if symbolic is None else symbolic) if feasible else None)
    if ranges:
        with budget.part("the bifurcation diagram or map", 0.9):
            variation = _variation(model, ranges, parameters, totals, budget.share(0.75))
    try:
        curves: Nullclines | str = nullclines(written, feasible=feasible, timeout=budget.share(0.1))
    except TimeLimitError as error:
        curves = str(error)
    return Results(written, symbolic, numeric, reproduction, variation), curves


def _checked(results: Results, budget: Budget, checks: dict[str, "Crosscheck"]) -> dict[str, "Crosscheck"]:
    from allee_sym.studies.checking import crosscheck

    budget.announce("the numerical checks")
    for name, found, share in (("symbolic", results.symbolic, 0.7), ("numeric", results.numeric, 0.9)):
        if found is not None:
            checks[name] = crosscheck(found.model, found, samples=_SAMPLES, timeout=budget.share(share))
    if any("time limit" in (each.reason or "") for each in checks.values()):
        budget.omitted.append("some of the numerical checks")
    return checks
