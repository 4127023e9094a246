"""The Equilibrium result."""

from collections.abc import Mapping
from typing import Any, NoReturn

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import TimeLimitError, UnsupportedError, suggestion
from allee_sym.algebra.real_roots import unused_name
from allee_sym.algebra.runtime import checkpoint, time_limit
from allee_sym.analysis.counting import Counting
from allee_sym.analysis.equilibria._count_table import Counts
from allee_sym.analysis.equilibria._counts import Count
from allee_sym.analysis.equilibria._fields import CONDITIONS, FORMULAS
from allee_sym.analysis.equilibria._level_set import behaviour_on_level_set
from allee_sym.analysis.equilibria._origins import marked, remember
from allee_sym.analysis.equilibria._shown import Shown
from allee_sym.analysis.equilibria._starred import Starred, starred_formula
from allee_sym.analysis.points import Family, Locus, Point, Undecided, bits_for, has_values, in_radicals
from allee_sym.analysis.stability import Behaviour, Kind, NormalForm, symbolic_normal_form
from allee_sym.model.definition import Model
from allee_sym.model.display import Listed, SymbolMap, briefly_shown
from allee_sym.model.values import substituted

_REPLACEABLE = ("point", "defining", "jacobian", "trace", "det", "eigenvalues", "exists", "stable")


class Equilibrium(Shown):
    """One equilibrium, or a family of them over the parameters, as `equilibria` lists it.

    Its fields are exact, and are computed on first use. Conditions are sympy Booleans in the parameters; with values
    they are `sympy.true` or `sympy.false`. A root with no closed form appears in the formulas as its state's own
    symbol, and `defining` pins it down.

    Attributes
    ----------
    model : Model
        The model that it belongs to.

    Examples
    --------
    >>> import allee_sym as al
    >>> _, prey_alone, coexistence = al.equilibria(al.models.logistic_prey)
    >>> print(coexistence.point)
    {X: b/C2, Y: a*(C2*K - b)/(C1*C2*K)}
    >>> coexistence.exists
    C2*K > b
    >>> coexistence.stable
    True

    The predator can invade under the same condition:

    >>> prey_alone.invasion["Y"]
    C2*K - b
    """

    model: Model
    _locus: Locus
    _timeout: float | None
    _parent: Any  # the Equilibria that holds it
    _index: int
    _replaced: dict[str, Any]
    _formulas: dict[str, Any]

    def __init__(self, locus: Locus, parent: Any, index: int, replaced: Mapping[str, Any] | None = None) -> None:
        vars(self).update(model=locus.model, _locus=locus, _parent=parent, _index=index, _timeout=parent._timeout)
        vars(self).update(_replaced=dict(replaced or {}), _formulas=dict(replaced or {}))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"An Equilibrium cannot be changed. Use replace({name}=...) to get a changed copy.")

    @cached_property
    def point(self) -> SymbolMap[sp.Expr]:
        """Each state's exact value, by symbol or name."""
        return SymbolMap(zip(self.model.states, map(briefly_shown, self._explicit("point")), strict=True))

    @cached_property
    def defining(self) -> tuple[sp.Expr, ...]:
        """Expressions that vanish here, one for each root without a closed form."""
        return Listed(map(briefly_shown, self._explicit("defining")))

    @property
    def free(self) -> tuple[sp.Symbol, ...]:
        """The states that vary along a continuum: a whole curve or surface of equilibria."""
        return self._locus.free

    @property
    def dimension(self) -> int:
        """0, or the dimension of a continuum of equilibria."""
        return len(self.free)

    @property
    def is_interior(self) -> bool:
        """Whether every state is positive, wherever this equilibrium exists."""
        return not self._locus.absent and (not isinstance(self._locus, Point) or self.exists is sp.true)

    @property
    def jacobian(self) -> sp.Matrix:
        """The Jacobian here, also called the community matrix."""
        return sp.Matrix(self._explicit("jacobian"))

    @cached_property
    def trace(self) -> sp.Expr:
        """The Jacobian's trace."""
        return self._explicit("trace")

    @cached_property
    def det(self) -> sp.Expr:
        """The Jacobian's determinant."""
        return self._explicit("det")

    @cached_property
    def charpoly(self) -> sp.Poly:
        """The Jacobian's characteristic polynomial, `det(lambda*I - J)`, with its coefficients left factored."""
        return briefly_shown(self._as_polynomial(self._explicit("charpoly")))

    def _as_polynomial(self, monic: sp.Tuple) -> sp.Poly:
        own = (*self.model.states, *self.model.parameters)
        variable = sp.Symbol(unused_name("lambda", [sp.Symbol(each.name.replace("λ", "lambda")) for each in own]))
        coefficients = [sp.S.One, *monic]
        return sp.Poly(coefficients, variable, domain=None if all(c.is_Rational for c in coefficients) else sp.EX)

    @cached_property
    def eigenvalues(self) -> tuple[sp.Expr, ...]:
        """The Jacobian's eigenvalues, exact and repeated by multiplicity."""
        return Listed(map(briefly_shown, self._explicit("eigenvalues")))

    @cached_property
    def exists(self) -> sp.Basic:
        """The condition for this point to be real and feasible, with its own species positive and the rates defined."""
        return self._explicit("exists")

    @cached_property
    def stable(self) -> sp.Basic:
        """The condition, given `exists`, for every eigenvalue to have a negative real part."""
        return self._explicit("stable")

    @cached_property
    def starred(self) -> Starred:
        """The Jacobian, trace, determinant, charpoly and stability condition, in the point's own coordinates."""
        return Starred(self)

    @cached_property
    def occurs(self) -> sp.Basic:
        """The condition, in parameters alone, for at least one feasible point."""
        found = self._plain("occurs")
        return self.exists if found == self._plain("exists") else briefly_shown(found)

    @cached_property
    def counts(self) -> Counts:
        """For each number of feasible points, the condition in parameters alone."""
        if self.free:
            raise UnsupportedError("A continuum has no count. Use .occurs or .exists instead.")
        return Counts(self)

    @cached_property
    def transversally_stable(self) -> sp.Basic:
        """Like `stable`, but without the zero eigenvalues along a continuum."""
        return self._explicit("transversally_stable")

    @cached_property
    def invasion(self) -> SymbolMap[sp.Expr]:
        """Each absent state's growth rate when rare. States that only grow together share their leading eigenvalue."""
        absent = (self.model.states[index] for index in self._locus.absent)
        return SymbolMap(zip(absent, map(briefly_shown, self._explicit("invasion")), strict=True))

    @cached_property
    def normal_form(self) -> NormalForm | None:
        """The leading nonlinear term at a simple zero eigenvalue or at one imaginary pair, or else None."""
        with time_limit(self._timeout, "Reducing to the centre manifold"):
            if isinstance(self._locus, Point):
                return self._behaviour.normal_form()
            return None if self.free else symbolic_normal_form(self._locus)

    @property
    def lyapunov(self) -> sp.Expr | None:
        """The first Lyapunov coefficient at an imaginary pair of eigenvalues, or else None.

        If it is negative, small oscillations die away. See `NormalForm.lyapunov` for its scaling.
        """
        return None if self.normal_form is None else briefly_shown(self.normal_form.lyapunov)

    @property
    def kind(self) -> Kind:
        """The name of this point, such as "saddle" or "stable focus". It needs a value for every parameter."""
        return self._behaviour.kind

    @property
    def attracting(self) -> bool | None:
        """Whether all feasible starts that are near enough stay near and tend here; None if that is not settled.

        Unlike `stable`, it counts the nonlinear terms and the boundary. It needs a value for every parameter.
        """
        return self._behaviour.attracting

    @property
    def explanation(self) -> str:
        """What `kind` and `attracting` rest on, or why they are not settled. It needs a value for every parameter."""
        return self._behaviour.explanation

    @property
    def first_integral(self) -> sp.Expr | None:
        """The conserved quantity that shows this to be a centre, or None. It needs a value for every parameter."""
        return self._behaviour.first_integral

    @cached_property
    def _behaviour(self) -> Behaviour:
        if self.free and has_values(self.model):
            return Behaviour(Kind.NON_HYPERBOLIC, False, "it is a continuum, so no one of its points attracts")
        point = self._point("kind")
        with time_limit(self._timeout, "Classifying an equilibrium"):
            return behaviour_on_level_set(point)

    @cached_property
    def count(self) -> sp.Expr:
        """How many distinct feasible points there are, as a symbol for use in `verify`; with values, 1 or 0."""
        if self.free:
            raise UnsupportedError("A continuum has no count. Make a claim about .exists instead.")
        return sp.Integer(self.exists is sp.true) if isinstance(self._locus, Point) else Count(self)

    def approx(self, digits: int | None = None) -> SymbolMap[Any]:
        """Return the point in decimals.

        Parameters
        ----------
        digits : int, optional
            How many digits must be right. Without it, the values are floats.

        Returns
        -------
        SymbolMap
            Each state as a float, or with `digits` as an mpmath number.

        Raises
        ------
        UnsupportedError
            If a parameter has no value, or this is a continuum.

        Examples
        --------
        >>> import allee_sym as al
        >>> threshold, stock = al.equilibria(al.Model.parse("N' = N*(1 - N/100) - 20"))
        >>> stock.point["N"]
        10*sqrt(5) + 50
        >>> round(stock.approx()["N"], 3)
        72.361
        """
        bits = bits_for(digits)
        with time_limit(self._timeout, "Approximating an equilibrium"):
            values = self._point("approx").approximation(bits)
        return SymbolMap(zip(self.model.states, values if digits else map(float, values), strict=True))

    def radicals(self) -> tuple[SymbolMap[sp.Expr], ...]:
        """Write a root of degree 3 or 4 in square and cube roots.

        The formulas are checked against mpmath's roots. They are long, and may hold complex numbers even where their
        value is real, so `defining` is often easier to work with.

        Returns
        -------
        tuple of SymbolMap
            For a family, one point for each complex root. A point with values gives itself alone.

        Raises
        ------
        UnsupportedError
            If the root cannot be written in this way, as when its degree is above 4.

        Examples
        --------
        >>> import allee_sym as al
        >>> budworm = al.Model.parse("u' = r*u*(1 - u/q) - u^2/(1 + u^2)")
        >>> roots = al.equilibria(budworm).interior[0].radicals()  # by Cardano's formula
        >>> values = [complex(each["u"].subs({budworm["r"]: 0.5, budworm["q"]: 10})) for each in roots]
        >>> sorted(round(each.real, 3) for each in values)  # refuge, threshold and outbreak
        [0.683, 2.0, 7.317]
        """
        with time_limit(self._timeout, "Writing a root in radicals"):
            return Listed(SymbolMap(zip(self.model.states, each, strict=True)) for each in in_radicals(self._locus))

    def replace(self, **formulas: Any) -> "Equilibrium":
        """Return a copy that holds other formulas, such as a paper's, for `crosscheck` to test.

        Parameters
        ----------
        **formulas : sympy object or str
            Any of `point` (a mapping from states), `trace` and `det` (expressions or text), `exists` and `stable`
            (conditions or text), `jacobian` (a matrix), and `defining` and `eigenvalues` (lists of expressions).

        Returns
        -------
        Equilibrium
            The copy. Its other fields are as before, and are not worked out again from the new formulas.

        Raises
        ------
        UnsupportedError
            If a name is not one of those.

        Examples
        --------
        >>> import allee_sym as al
        >>> model = al.Model.parse("N' = r*N*(1 - N/K) - h*N")
        >>> stock = al.equilibria(model).interior[0]
        >>> misprint = stock.replace(point={"N": "K*(1 + h/r)"})
        >>> al.crosscheck(model, stock).ok, al.crosscheck(model, misprint).ok
        (True, False)
        """
        for name in formulas:
            if name not in _REPLACEABLE:
                raise UnsupportedError(f'"{name}" cannot be replaced. {suggestion(name, _REPLACEABLE, "formulas")}')
        replaced = {name: self._as_formula(name, formula) for name, formula in formulas.items()}
        return member(self._parent, self._index, self._replaced | replaced)

    def _as_formula(self, name: str, formula: Any) -> sp.Basic:
        model, subject = self.model, f"The formula for {name}"
        if name == "point":
            given = {model._state(state): value for state, value in formula.items()}
            return sp.Tuple(*(model._expression(given.get(s, self.point[s]), subject) for s in model.states))
        if name in CONDITIONS:
            return model._condition(formula, subject)
        if name in ("trace", "det"):
            return model._expression(formula, subject)
        exact = sp.ImmutableMatrix(formula) if name == "jacobian" else sp.Tuple(*formula)
        return model._own_symbols(exact)

    def _formula(self, name: str) -> Any:
        """Return a field in which a quadratic root may still stand as its state's symbol."""
        if name not in self._formulas:
            try:
                with time_limit(self._timeout, f"Working out an equilibrium's {name}"):
                    self._formulas[name] = self._computed(name)
            except TimeLimitError as error:
                checkpoint()  # a caller's own, shorter limit must not leave this undecided for good
                if name not in CONDITIONS:
                    raise
                self._formulas[name] = Undecided(str(error)[0].lower() + str(error)[1:].rstrip("."))
        return self._formulas[name]

    def _computed(self, name: str) -> Any:
        if name.startswith("starred "):
            field = name.removeprefix("starred ")
            return starred_formula(self._locus, field, lambda: self._parent[self._index]._formula(field))
        if name == "occurs":
            return self._counting.occurs if isinstance(self._locus, Family) else self._locus.exists()
        return FORMULAS[name](self._locus)

    @cached_property
    def _counting(self) -> Counting:
        assert isinstance(self._locus, Family)
        return Counting(self._locus)

    def _starred(self, name: str) -> Any:
        formula = self._formula(f"starred {name}")
        if name != "stable":
            remember(formula, self)
        elif formula.has(*self.model.states):
            formula = marked(formula, self, name, is_starred=True)
        else:
            return self._parent[self._index].stable if formula == self._formula(name) else formula
        return briefly_shown(formula)

    def _plain(self, name: str) -> Any:
        """Return a field with closed forms put in."""
        formula, closed = self._formula(name), self._locus.closed
        if name in CONDITIONS:
            formula = formula.xreplace(
                {u: Undecided(u.reason, f"{self._index} {name}") for u in formula.atoms(Undecided)}
            )
        return substituted(formula, closed) if closed else formula

    def _explicit(self, name: str) -> Any:
        """Return a field for a user, who may hand it to `verify`."""
        formula = self._plain(name)
        if name not in CONDITIONS and self._implicit_roots:
            remember(formula, self)
        elif name in CONDITIONS and name not in self._replaced:
            formula = marked(formula, self, name)
        return briefly_shown(formula)

    @property
    def _key(self) -> tuple[Any, ...]:
        """The same for this family when the model is solved again."""
        return self.model.rhs, self.model.assumptions, self.model.real_states, self._parent._feasible, self._index

    @cached_property
    def _implicit_roots(self) -> tuple[sp.Symbol, ...]:
        """The states that `defining` pins down, in its order."""
        return tuple(root for root in self._locus.roots if root not in self._locus.closed)

    def _point(self, wanted: str) -> Point:
        if isinstance(self._locus, Point):
            return self._locus
        if has_values(self.model):
            listed = ", ".join(map(str, self.free))
            raise UnsupportedError(
                f"{wanted} needs one point, but this is a continuum. Put values for {listed} in .point."
            )
        listed = ", ".join(map(str, self.model.parameters))
        raise UnsupportedError(
            f"{wanted} needs a value for every parameter ({listed}). Use equilibria(model.at(...)), or "
            "equilibria(model.at(model.values)) for the reference values."
        )


def member(parent: Any, index: int, replaced: Mapping[str, Any]) -> Equilibrium:
    return Equilibrium(parent._loci[index], parent, index, replaced) if replaced else parent[index]
