"""A closed model, held to one level set of its linear conservation laws.

Write the laws as B x = c, solved so that each gives one *eliminated* state in terms of the kept ones. The eliminated
states' rates gain a multiple of -(B x - c). On the level set nothing changes, and off it the excess decays. So the
equilibria are exactly those on the set, with all their states, and every method for an ordinary model applies. The
price is one more negative real eigenvalue for each law, which results leave out.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any

import sympy as sp

from allee_sym._caching import cached_property
from allee_sym.model.definition._model import Model, _Derived
from allee_sym.model.display import Cell, Formula, Name, joined
from allee_sym.model.values import substituted

Laws = tuple[tuple[sp.Expr, sp.Expr], ...]  # each weighted sum of the states, with its total
Rows = list[list[Any]]


class Confined(Model):
    """Its rates equal those of `_original` on the level set, and lead back to the set from elsewhere."""

    _original: Model
    _laws: Laws
    _eliminated: tuple[int, ...]
    _decay: int  # the first law's speed; the others count on, as intervals cannot tell that a double root is real

    @classmethod
    def _of(cls, model: Model, laws: Laws, eliminated: Sequence[int]) -> "Confined":
        excess = _excess(model.states, laws, eliminated)
        for decay in count(1):  # one speed might cancel a term, and take a parameter with it
            terms = {index: speed * excess[index] for speed, index in enumerate(eliminated, decay)}
            rates = [rate - terms.get(index, 0) for index, rate in enumerate(model.rhs)]
            held = _Derived(dict(zip(model.states, rates, strict=True)), model.assumptions, **model._further())
            if set(model.parameters) <= set(held.parameters):
                break
        kept = {name: vars(model)[name] for name in ("values", "initial", "fixed", "name", "citation", "_written")}
        return cls._from(vars(held) | kept, _original=model, _laws=laws, _eliminated=tuple(eliminated), _decay=decay)

    @classmethod
    def _from(cls, fields: Mapping[str, Any], **level: Any) -> "Confined":
        model = object.__new__(cls)
        vars(model).update(fields, **level)
        vars(model).pop("_hash", None)
        return model

    def at(self, values: Mapping[Name, Any] | None = None, /, **named: Any) -> Model:
        """Return the model with values in place of parameters or named totals, still held to its level set."""
        given = self._substitution(values, named)
        return self._from(
            vars(super().at(values, **named)),
            _original=self._original.at({p: value for p, value in given.items() if p in self._original.parameters}),
            _laws=tuple((substituted(law, given), substituted(total, given)) for law, total in self._laws),
            _eliminated=self._eliminated,
            _decay=self._decay,
        )

    @cached_property
    def _weights(self) -> dict[int, list[sp.Expr]]:
        """The row of B for each eliminated state."""
        excess = _excess(self.states, self._laws, self._eliminated)
        return {index: [sp.cancel(each.diff(state)) for state in self.states] for index, each in excess.items()}

    @property
    def _kept(self) -> list[int]:
        return [index for index in range(len(self.states)) if index not in self._eliminated]

    def _within(self, matrix: Sequence[Sequence[Any]], times: Callable[[Any, sp.Expr], Any]) -> Rows:
        """Turn a Jacobian of these rates into that of the kept states on the set. `times` scales an entry."""

        def entry(row: Sequence[Any], column: int) -> Any:
            terms = (-times(row[index], each[column]) for index, each in self._weights.items() if each[column] != 0)
            return sum(terms, row[column])

        return [[entry(matrix[row], column) for column in self._kept] for row in self._kept]

    def _without_decay(self, matrix: Sequence[Sequence[Any]], times: Callable[[Any, sp.Expr], Any]) -> Rows:
        """Turn a Jacobian of these rates into that of the original ones."""
        rows, one = [list(row) for row in matrix], matrix[0][0] * 0 + 1
        for speed, (index, weights) in enumerate(self._weights.items(), self._decay):
            rows[index] = [each + times(one, speed * w) for each, w in zip(rows[index], weights, strict=True)]
        return rows

    def _eliminable(self, present: Sequence[bool]) -> list[int]:
        """Choose a state for each law, among those that are present if possible."""
        order = sorted(range(len(self.states)), key=lambda index: (not present[index], index in self._kept))
        weights = sp.Matrix([[row[index] for index in order] for row in self._weights.values()])
        return sorted(order[column] for column in weights.rref(simplify=True)[1])

    def _held_by(self, allowed: Sequence[bool]) -> "Confined":
        """Return the same level set, with only these states' rates changed if that can be."""
        if all(allowed[index] for index in self._eliminated):
            return self
        held = self._of(self._original, self._laws, self._eliminable(allowed))
        return self._from(vars(held) | {"fixed": self.fixed})

    def _reduced(self, eliminated: Sequence[int]) -> Model:
        """Return the model in the other states alone. It knows nothing of the signs of these."""
        solved = {
            self.states[index]: sp.expand(self.states[index] - each)
            for index, each in _excess(self.states, self._laws, eliminated).items()
        }
        pairs = zip(self.states, self._original.rhs, strict=True)
        rates = {x: substituted(rate, solved) for x, rate in pairs if x not in solved}
        return _Derived(rates, self.assumptions, real=self._real_among(rates))

    def _level_set(self) -> Cell:
        return joined([Formula.equation(*each) for each in self._laws], ", ")

    def _assumed(self) -> Cell:
        return (*super()._assumed(), "; ", *self._level_set())

    def _equations(self) -> list[Formula]:
        """A page states the level set among the assumptions, so it needs no term that vanishes there."""
        return self._original._equations()


def _excess(states: Sequence[sp.Symbol], laws: Laws, eliminated: Sequence[int]) -> dict[int, sp.Expr]:
    """Return, for each eliminated state, how far it is above the value that the laws give it."""
    inverse = sp.Matrix([[law.diff(states[index]) for index in eliminated] for law, _ in laws]).inv()
    excess = inverse.applyfunc(sp.cancel) * sp.Matrix([law - total for law, total in laws])
    return dict(zip(eliminated, excess, strict=True))
