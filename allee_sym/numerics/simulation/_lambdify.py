"""numpy functions of a model's expressions."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from allee_sym._errors import ModelError, UnsupportedError, suggestion
from allee_sym.algebra.real_roots import PolynomialRoot
from allee_sym.model.definition import Model, require_model
from allee_sym.model.display import Name, SymbolMap
from allee_sym.numerics.floats import as_floats, broadcast, numeric, require_room


class NumericFunction:
    """A numpy function of named parameters and states, made by `lambdify`. Its arguments broadcast.

    Attributes:
        arguments: The symbols that it depends on.
    """

    def __init__(
        self, model: Model, entries: list[sp.Basic], shape: tuple[int, ...], keys: tuple[sp.Symbol, ...]
    ) -> None:
        self._model, self._shape, self._keys = model, shape, keys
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
        """Evaluate. Parameters that are left out take their reference values."""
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
    """Return a numpy function of named parameters and states.

    `expression` may be an expression, a condition, a matrix, a list, or a mapping such as `e.point`; by default it is
    the model's rates. A list or matrix adds its axes after those of the arguments. Where a formula is not real, as
    eigenvalues often are not, the result is complex.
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
