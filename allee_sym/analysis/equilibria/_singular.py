"""Points at which the rates are undefined, but tend to zero."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import TimeLimitError
from allee_sym.algebra.polynomials import POSITIVE
from allee_sym.algebra.runtime import checkpoint, time_limit
from allee_sym.analysis.blow_up import Conditions, Portrait, in_parameters, is_continuous, is_undefined_at, portrait
from allee_sym.analysis.points import Undecided, has_values
from allee_sym.model.definition import Model
from allee_sym.model.display import Cell, Formula, SymbolMap, Typeset, joined
from allee_sym.model.values import is_undefined

_NOT_CONTINUOUS = "the rates tend to zero along straight lines to it, but not along every path"


@dataclass(frozen=True, repr=False, eq=False)
class SingularPoint(Typeset):
    """A feasible point at which a rate is undefined, though all tend to zero, as `Equilibria.singular` lists it.

    It is no equilibrium and has no Jacobian, but populations can tend to it. With values, `attracting` and
    `attracts_some` are True, False, or None if not settled. With symbolic parameters they are conditions, given
    `exists`.

    Attributes
    ----------
    model : Model
        The model that it belongs to.
    point : SymbolMap
        Each state's exact value. A state that is free, or is a root with no closed form, stands for itself.
    exists : sympy Boolean
        The condition for the point to be feasible.
    defining : tuple of sympy expressions
        Expressions that vanish here, one for each root without a closed form.

    Examples
    --------
    >>> import allee_sym as al
    >>> model = al.Model.parse("x' = x*(1 - x) - a*x*y/(x + y); y' = y*(x/(x + y) - 1/2)")
    >>> (origin,) = al.equilibria(model).singular
    >>> origin.attracts_some  # predators that are efficient enough can take both species to extinction
    2*a > 3
    >>> al.equilibria(model.at(a=1)).singular[0].attracts_some
    False
    """

    model: Model
    point: SymbolMap[sp.Expr]
    exists: sp.Basic
    defining: tuple[sp.Expr, ...]
    _timeout: float | None

    @cached_property
    def attracting(self) -> Any:
        """Whether all feasible starts that are near enough stay near and tend here.

        Starts on an axis count, if the rates are defined there.
        """
        return self._answer(lambda each: each.attracting)

    @cached_property
    def attracts_some(self) -> Any:
        """Whether, however near one looks, a whole region of positive starts stays near and tends here.

        Starts on an axis or on a single curve are not enough, since the least disturbance takes a run off them.
        """
        return self._answer(lambda each: each.some)

    @cached_property
    def continuous(self) -> bool | None:
        """Whether the rates tend to zero along every feasible path; None if not settled, or if parameters decide."""
        if len(self.model.states) != 2:
            return None
        cases = self._in_cases(lambda rates, point, sign: is_continuous(rates, self.model.states, point, sign)).cases
        answers = {answer for _, answer in cases}
        return answers.pop() if answers in ({True}, {False}) else None

    @cached_property
    def explanation(self) -> str:
        """Which starts tend here and which do not, or why that is not settled."""
        words = {each if isinstance(each, str) else each.explanation for _, each in self._portraits.cases}
        found = words.pop() if len(words) == 1 else "which starts tend to it was worked out by blow-up, case by case"
        return f"{found}; {_NOT_CONTINUOUS}" if self.continuous is False else found

    @cached_property
    def _portraits(self) -> Conditions[Portrait]:
        return self._in_cases(lambda rates, point, sign: portrait(rates, self.model.states, point, sign))

    def _in_cases(self, question: Callable[..., Any]) -> Conditions[Any]:
        point = list(self.point.values())
        reason = "the point is one of a continuum, or has no closed form"
        if self.model.real_states:
            reason = "the blow-up is for states that cannot be negative"
        elif not sp.Tuple(*point).has(*self.model.states):
            given = sp.true if self.exists.has(Undecided) else self.exists
            try:
                with time_limit(self._timeout, "the blow-up"):
                    return in_parameters(self.model, point, given, question)
            except TimeLimitError:
                checkpoint()
                reason = "the blow-up reached its time limit"
        return Conditions(self.model, sp.true, [({}, reason)])

    def _answer(self, truth: Callable[[Portrait], bool | None]) -> Any:
        portraits = self._portraits
        if has_values(self.model):
            ((_, only),) = portraits.cases
            return None if isinstance(only, str) else truth(only)
        try:
            with time_limit(self._timeout, "the blow-up"):
                return portraits.where(truth, lambda each: each.explanation)
        except TimeLimitError:
            checkpoint()
            return Undecided("the blow-up reached its time limit")

    def _coordinates(self) -> Cell:
        cell: Cell = (Formula.point(self.model.states), " = ", Formula.point(tuple(self.point.values())))
        equations = [Formula((each,), "@ = 0", "@ = 0") for each in self.defining]
        return (*cell, " where ", *joined(equations, " and ")) if equations else cell

    def _summary(self) -> list[tuple[str, Cell]]:
        rows = [] if self.exists is sp.true else [("exists", _in_words(self.exists))]
        rows.append(("attracts all nearby starts", _in_words(self.attracting)))
        rows.append(("attracts a region of them", _in_words(self.attracts_some)))
        return [*rows, ("because", (self.explanation,))]

    def _rows(self) -> list[list[Cell]]:
        return [[self._coordinates()], *([(f"  {label}:",), cell] for label, cell in self._summary())]


def _in_words(answer: Any) -> Cell:
    if answer is None or isinstance(answer, Undecided):
        return ("not settled",)
    if isinstance(answer, bool):
        return ("yes" if answer else "no",)
    return ("always" if answer is sp.true else "never",) if answer in (sp.true, sp.false) else ("if ", answer)


def singular_points(model: Model, solve: Callable[[Model], Any], timeout: float | None) -> Iterator[SingularPoint]:
    """Yield those at which a rate is undefined because some states are zero. `solve` finds a model's equilibria."""
    states = model.states
    for absent in _undefined_faces(model):
        if (limits := _limits(model, absent)) is None:
            continue
        face = dict.fromkeys(absent, sp.S.Zero)
        if not (rest := {state: limits[state] for state in states if state not in face}):
            if all(each == 0 for each in limits.values()):
                yield SingularPoint(model, SymbolMap(face.items()), sp.true, (), timeout)
            continue
        for each in _on_face(model, rest, solve):
            point = face | {state: _own(model, each.point[state.name]) for state in rest}
            if all(sp.cancel(limits[state].xreplace(point)) == 0 for state in absent):
                exists, defining = _own(model, each._plain("exists")), tuple(_own(model, d) for d in each.defining)
                yield SingularPoint(model, SymbolMap((s, point[s]) for s in states), exists, defining, timeout)


def _undefined_faces(model: Model) -> Iterator[tuple[sp.Symbol, ...]]:
    """Yield each set of states whose absence leaves a rate undefined, largest first."""
    signs = model._domain.stand_ins(model.parameters)
    rates = [rate.xreplace(signs) for rate in model.rhs]
    faces = [tuple(model.states)]
    while faces := [each for each in faces if each and is_undefined_at(rates, dict.fromkeys(each, sp.S.Zero))]:
        yield from faces
        checkpoint()
        faces = list(dict.fromkeys(smaller for each in faces for smaller in combinations(each, len(each) - 1)))


def _own(model: Model, formula: sp.Basic) -> Any:
    return model._own_symbols(sp.sympify(formula))


def _on_face(model: Model, rates: dict[sp.Symbol, sp.Expr], solve: Callable[[Model], Any]) -> Sequence[Any]:
    symbols = sp.Tuple(*rates.values()).free_symbols
    if not symbols <= {*model.states, *model.parameters}:
        return ()  # the limit depends on the direction
    signs = model._domain.stand_ins(symbols - set(rates))
    renamed = {symbol: sp.Symbol(symbol.name, **own.assumptions0) for symbol, own in signs.items()}
    return solve(
        Model({state: rate.xreplace(renamed) for state, rate in rates.items()}, real=model._real_among(rates))
    ).interior


def _limits(model: Model, absent: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr] | None:
    """Return the rates' limits as these states fall to zero along a straight line, or None if one is not finite."""
    distance = sp.Dummy(positive=True)
    line = {state: distance * sp.Dummy(positive=True) for state in absent}
    signs = model._domain.stand_ins(model.parameters) | model._domain.stand_ins(model.states, POSITIVE)
    limits = {}
    for state, rate in zip(model.states, model.rhs, strict=True):
        limit = _limit(rate.xreplace(signs | line), distance)
        if is_undefined(limit) or limit.has(sp.oo, -sp.oo, sp.Limit, sp.AccumBounds):
            return None
        limits[state] = limit.xreplace({stand_in: symbol for symbol, stand_in in signs.items()})
    return limits


def _limit(rate: sp.Expr, distance: sp.Symbol) -> sp.Expr:
    if rate.is_rational_function(distance):
        # Term by term is quick, and is right if each has a limit.
        terms = [sp.factor_terms(sp.together(term)).xreplace({distance: sp.S.Zero}) for term in sp.Add.make_args(rate)]
        return sp.cancel(rate).xreplace({distance: sp.S.Zero}) if any(map(is_undefined, terms)) else sp.Add(*terms)
    return sp.Add(*(_limit_of_term(term, distance) for term in sp.Add.make_args(rate)))


def _limit_of_term(term: sp.Expr, distance: sp.Symbol) -> sp.Expr:
    try:
        return sp.limit(sp.factor_terms(term), distance, 0)
    except (NotImplementedError, ValueError, TypeError, sp.PoleError):
        # sympy cannot compare symbolic powers. Take the limit that exponents below, at and above 1 agree on.
        exponents = {s for each in term.atoms(sp.Pow) for s in each.exp.free_symbols if each.base.has(distance)}
        trials = (term.xreplace(dict.fromkeys(exponents, value)) for value in (sp.S.Half, sp.S.One, sp.S(2)))
        found = {_limit(each, distance) for each in trials} if exponents and distance not in exponents else set()
        return found.pop() if len(found) == 1 else sp.nan
