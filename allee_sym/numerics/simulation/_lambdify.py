"""numpy functions of a model's expressions."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from allee_sym._errors import ModelError, UnsupportedError, suggestion
from allee_sym._stored import Stored
from allee_sym.algebra.real_roots import PolynomialRoot
from allee_sym.model.definition import Model, require_model
from allee_sym.model.display import Name, SymbolMap
from allee_sym.numerics.floats import as_floats, broadcast, numeric, require_room


class NumericFunction(Stored):
    """A numpy function of named parameters and states, made by `lambdify`.

    Call it with values by name, as in `f(K=4)` or `f({"K": 4})`. Arrays broadcast, and parameters that are left out
    take their reference values.

    Attributes
    ----------
    arguments : tuple of sympy.Symbol
        The symbols that it depends on.

    Examples
    --------
    >>> import allee_sym as al
    >>> growth = al.lambdify(al.Model.parse("N' = r*N*(1 - N/K)"), "r*N*(1 - N/K)")
    >>> growth.arguments
    (N, K, r)
    >>> growth(N=[25, 50, 75], r=1, K=100).tolist()
    [18.75, 25.0, 18.75]
    """

    def __init__(
        self, model: Model, entries: list[sp.Basic], shape: tuple[int, ...], keys: tuple[sp.Symbol, ...]
    ) -> None:
        self._model, self._entries, self._shape, self._keys = model, entries, shape, keys
        used = set().union(*(entry.free_symbols for entry in entries))
        known = (*model.states, *model.parameters, model.time)
        if strangers := sorted(symbol.name for symbol in used - set(known)):
            names = (symbol.name for symbol in known if symbol is not None)
            raise ModelError(f'"{strangers[0]}" is not in the model. {suggestion(strangers[0], names, "names")}')
        self.arguments: tuple[sp.Symbol, ...] = tuple(symbol for symbol in known if symbol in used)
        self._is_condition = any(not isinstance(entry, sp.Expr) for entry in entries)
        self._roots = sorted(set().union(*(entry.atoms(PolynomialRoot) for entry in entries)), key=str)
        stand_ins = {root: sp.Dummy() for root in self._roots}
        symbols = (*self.arguments, *stand_ins.values())
        self._function = numeric(symbols, tuple(entry.xreplace(stand_ins) for entry in entries))

    def __call__(self, values: Mapping[Name, Any] | None = None, /, **named: Any) -> Any:
        """Evaluate the function. Parameters that are left out take their reference values.

        Parameters
        ----------
        values : mapping, optional
            A number or an array for each state or parameter, keyed by symbol or by name.
        **named
            The same, as keywords.

        Returns
        -------
        number, numpy.ndarray or mapping
            The values, in the shape to which the arguments broadcast. A list or matrix adds its axes after those, and a
            mapping gives a mapping with the same keys.

        Raises
        ------
        ModelError
            If a value is missing, or the arrays do not broadcast.

        Examples
        --------
        >>> import allee_sym as al
        >>> rates = al.lambdify(al.models.lotka_volterra)
        >>> rates({"x": 4, "y": 10}, a=6).tolist()
        [4.0, -20.0]
        """
        if values is not None and not isinstance(values, Mapping):
            raise ModelError(f"Give values by name, as in f(K=4) or f({{K: 4}}), not as {values!r}.")
        model = self._model
        given = dict(model.values) | {model[name]: value for name, value in (*(values or {}).items(), *named.items())}
        if missing := [symbol.name for symbol in self.arguments if symbol not in given]:
            raise ModelError(f"There is no value for {', '.join(missing)}. Call the function with {missing[0]}=...")
        arrays = {symbol: np.asarray(as_floats(model, value, symbol.name)) for symbol, value in given.items()}
        batch = broadcast(arrays)[0].shape if arrays else ()
        size = math.prod(batch)
        require_room(3 * size * math.prod(self._shape), f"{size:,} results", "Use a coarser grid.")
        arguments = [np.broadcast_to(arrays[symbol], batch) for symbol in self.arguments]
        with np.errstate(all="ignore"):
            results = self._evaluate(arguments)
        entries = [np.broadcast_to(result, batch) for result in results]
        stacked = np.stack(entries, axis=-1).reshape((*batch, *self._shape))
        stacked = stacked.astype(float) if stacked.dtype.kind in "iO" else stacked
        if self._keys:
            return SymbolMap((key, stacked[..., index][()]) for index, key in enumerate(self._keys))
        return stacked[()]

    def _evaluate(self, arguments: list[Any]) -> list[Any]:
        roots = [self._root(root, arguments) for root in self._roots]
        results = self._function(*arguments, *roots)
        if self._is_condition or not any(np.isnan(np.asarray(each, dtype=complex)).any() for each in results):
            return results
        # The root of a negative number, most likely, as in a pair of complex eigenvalues.
        try:
            again = self._function(*(each.astype(complex) for each in arguments), *roots)
        except TypeError:  # a floor or a step, which complex numbers do not have
            return results
        return [np.where(np.isnan(a) & np.isfinite(b), b, a) for a, b in zip(results, again, strict=True)]

    def _root(self, root: PolynomialRoot, arguments: list[Any]) -> Any:
        index, *monic = root.args
        last_row = np.stack(np.broadcast_arrays(*numeric(self.arguments, tuple(monic))(*arguments)), axis=-1)
        companion = np.tile(np.eye(len(monic), k=-1), (*last_row.shape[:-1], 1, 1))
        companion[..., 0, :] = -np.nan_to_num(last_row)
        roots = np.sort(np.linalg.eigvals(companion))[..., int(index)]
        return np.where(np.isfinite(last_row).all(axis=-1), roots if roots.imag.any() else roots.real, np.nan)

    def __repr__(self) -> str:
        return f"<numpy function of {', '.join(symbol.name for symbol in self.arguments) or 'nothing'}>"


def lambdify(model: Model, expression: Any = None) -> NumericFunction:
    """Turn a formula into a numpy function of named parameters and states.

    Use it to evaluate an exact result, such as an equilibrium or its condition for stability, over many values at once.

    Parameters
    ----------
    model : Model
        The model whose symbols the formula uses.
    expression : expression, condition, str, matrix, list or mapping, optional
        What to evaluate, such as `e.trace`, `e.stable` or `e.point` for an equilibrium `e`. If it is left out, the
        model's rates.

    Returns
    -------
    NumericFunction
        A function that takes values by name, and broadcasts them. A list or matrix adds its axes after those of the
        arguments.

    Raises
    ------
    ModelError
        If the formula holds a name that is not the model's.

    Notes
    -----
    Where a formula is not real, as eigenvalues often are not, the result is complex. The slope of a step or a floor is
    zero, and NaN at the jump itself.

    Examples
    --------
    A higher carrying capacity feeds more predators, until coexistence loses its stability.

    >>> import allee_sym as al
    >>> model = al.models.weak_allee
    >>> coexistence = al.equilibria(model).interior[0]
    >>> al.lambdify(model, coexistence.point)(K=[2, 2.5, 4])["Y"].round(3).tolist()
    [0.25, 0.3, 0.375]
    >>> al.lambdify(model, coexistence.stable)(K=[2, 2.5, 4]).tolist()
    [True, True, False]
    """
    require_model(model, "lambdify")
    expression = model.rhs if expression is None else expression
    keys = tuple(map(model.__getitem__, expression)) if isinstance(expression, Mapping) else ()
    if isinstance(expression, sp.MatrixBase):
        entries, shape = list(expression), expression.shape
    elif isinstance(expression, Mapping | list | tuple | sp.Tuple):
        entries = list(expression.values() if isinstance(expression, Mapping) else expression)
        shape = (len(entries),)
    else:
        entries, shape = [expression], ()
    if not entries:
        raise UnsupportedError("lambdify was given nothing to evaluate.")
    return NumericFunction(model, [_entry(model, entry) for entry in entries], shape, keys)


def _entry(model: Model, entry: Any) -> sp.Basic:
    if isinstance(entry, Boolean) and not isinstance(entry, sp.Symbol):
        if entry.is_Atom:
            bool(entry)  # an undecided condition raises, with its reason
        return model._own_symbols(entry)
    if isinstance(entry, sp.Expr | sp.Poly):
        return model._own_symbols(entry.as_expr())
    return model._expression(entry, "The expression")
