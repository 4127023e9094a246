"""Remember which family a formula came from.

An implicit root is written as its state's own symbol, so `x > 0` from a family looks like `x > 0` about any state. And
a family's conditions stand for more than their formulas in the cases where those do not apply.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanFunction

from allee_sym._caching import cached_property
from allee_sym._stored import Stored
from allee_sym.model.definition import Confined, Model
from allee_sym.model.display import width
from allee_sym.model.values import derivatives

_NARROWEST_TELLING = 3  # a shorter formula is no sign of where it came from


@dataclass(frozen=True)
class Origin:
    """The condition `name` of an equilibrium, which has `size` different inequalities."""

    equilibrium: Any
    name: str
    size: int
    is_negated: bool = False
    is_starred: bool = False

    @property
    def binds_states(self) -> bool:
        """Whether a state in it stands for the equilibrium's own coordinate."""
        return self.is_starred or bool(self.equilibrium._implicit_roots)

    @cached_property
    def _classes(self) -> dict[type, type]:
        return {}

    def marking(self, relation: Relational) -> Relational:
        """sympy's cache tells equal arguments apart by their class alone, so each origin has classes of its own."""
        plain = relation.func
        if plain not in self._classes:
            self._classes[plain] = type(plain.__name__, (Marked, plain), {"_plain": plain, "_origin": self})
        return Relational.__new__(self._classes[plain], *relation.args)


class Marked(Stored):
    """An inequality that equals the plain one and prints like it. Its rearrangements inherit the mark."""

    _plain: Any
    _origin: Origin
    args: tuple[sp.Expr, ...]

    @property
    def func(self) -> Any:
        return self._plain

    @property
    def unmarked(self) -> Relational:
        return Relational.__new__(self._plain, *self.args)

    @property
    def negated(self) -> Relational:
        return replace(self._origin, is_negated=not self._origin.is_negated).marking(self.unmarked.negated)

    @property
    def canonical(self) -> Relational:
        return self._origin.marking(self.unmarked.canonical)

    def _eval_simplify(self, **_: Any) -> Any:
        return self

    def __hash__(self) -> int:
        """With a root in it, it must not share a set with a user's own `x > 0`, or sympy would keep only one."""
        family = self._origin.equilibrium
        return hash((self.unmarked, family._index)) if self._origin.binds_states else hash(self.unmarked)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Marked) and _are_about_different_roots(self._origin, other._origin):
            return False
        return isinstance(other, Relational) and (other.func, other.args) == (self._plain, self.args)


def _are_about_different_roots(first: Origin, second: Origin) -> bool:
    one, other = first.equilibrium, second.equilibrium
    return one._parent is other._parent and one._index != other._index and first.binds_states


def is_marked(relation: sp.Basic) -> bool:
    return isinstance(relation, Marked)


def marked(condition: sp.Basic, equilibrium: Any, name: str, is_starred: bool = False) -> sp.Basic:
    origin = Origin(equilibrium, name, len({_sides(each) for each in _relations(condition)}), is_starred=is_starred)
    return _mapped(condition, origin.marking)


def origins_in(condition: sp.Basic, model: Model) -> dict[Origin, bool]:
    """Return each origin in a model's condition, and whether all of that origin's inequalities are there."""
    found: dict[Origin, set[Any]] = {}
    for each in _relations(condition):
        if isinstance(each, Marked) and each._origin.equilibrium.model.rhs == model.rhs:
            found.setdefault(replace(each._origin, is_negated=False), set()).add(_sides(each))
    return {origin: len(seen) >= origin.size for origin, seen in found.items()}


def with_meanings(condition: sp.Basic, meanings: dict[Origin, sp.Basic]) -> sp.Basic:
    """Replace whole conditions. They are made of `and` and `or`, so each of their parts can stand for all."""

    def meant(relation: Relational) -> sp.Basic:
        origin = replace(relation._origin, is_negated=False) if isinstance(relation, Marked) else None
        if origin not in meanings:
            return relation
        return sp.Not(meanings[origin]) if relation._origin.is_negated else meanings[origin]

    return _mapped(condition, meant)


def _sides(relation: Relational) -> frozenset[sp.Expr]:
    """The same whichever way round an inequality is written."""
    return frozenset((*relation.args, *(-side for side in relation.args)))


def _relations(condition: sp.Basic) -> list[Relational]:
    if isinstance(condition, BooleanFunction | sp.Tuple):
        return [each for part in condition.args for each in _relations(part)]
    return [condition] if isinstance(condition, Relational) else []


def _mapped(condition: sp.Basic, change: Any) -> sp.Basic:
    if isinstance(condition, BooleanFunction):
        return condition.func(*(_mapped(part, change) for part in condition.args))
    return change(condition) if isinstance(condition, Relational) else condition


@lru_cache(maxsize=32)
def _handed_out(_rates: tuple[sp.Expr, ...]) -> dict[sp.Expr, dict[tuple[Any, ...], Any]]:
    return {}


def remember(formula: Any, equilibrium: Any) -> None:
    """Note the expressions in a field that hold one of the equilibrium's coordinates."""
    for each in formula if isinstance(formula, sp.Tuple | sp.MatrixBase) else [formula]:
        if each.has(*equilibrium.model.states) and width(each) >= _NARROWEST_TELLING:
            model = equilibrium.model
            for rates in (model.rhs, model._original.rhs) if isinstance(model, Confined) else (model.rhs,):
                _handed_out(rates).setdefault(each, {})[equilibrium._key] = equilibrium


def owners_of_formulas(condition: sp.Basic, model: Model) -> list[list[Any]]:
    """Return, for each remembered expression in a condition, the families that have it."""
    known = _handed_out(model.rhs).copy()
    found = [node for node in sp.preorder_traversal(condition) if node in known] if known else []
    if not found:
        return []
    general = set(sp.preorder_traversal(sp.Tuple(*model.rhs, *derivatives(model.rhs, model.states))))
    return [list(known[each].values()) for each in found if each not in general]
