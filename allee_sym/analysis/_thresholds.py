"""Fold, transcritical and Hopf conditions in symbolic parameters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from allee_sym._errors import ModelError, UnsupportedError
from allee_sym.algebra._formulas import Atom, atoms
from allee_sym.algebra._fractions import Fraction, linear_root
from allee_sym.algebra._limits import DEFAULT_TIMEOUT, time_limit
from allee_sym.algebra._polynomials import Polynomial, degree, factors, variables
from allee_sym.algebra._signs import NEGATIVE, NONNEGATIVE, POSITIVE, ZERO, evident_sign
from allee_sym.analysis._critical import Bifurcation, Critical, Event
from allee_sym.analysis._equilibria import equilibria
from allee_sym.analysis._equilibrium import Equilibrium
from allee_sym.analysis._family import Family
from allee_sym.model._display import Cell, Formula, Listed, Typeset
from allee_sym.model._exact import substituted
from allee_sym.model._summary import briefly_shown
from allee_sym.model._symbol_map import SymbolMap


@dataclass(frozen=True, repr=False, eq=False)
class Threshold(Typeset):
    """A surface in parameter space on which an equilibrium bifurcates.

    Attributes:
        equation: The surface. It is free of roots, unless the equilibrium's own equation is not a polynomial.
        conditions: What must hold there too: the point is feasible, the pair is imaginary, and this is the root meant.
        frequency: For a Hopf threshold, the pair's imaginary part.
    """

    kind: Bifurcation
    equation: sp.Basic
    conditions: sp.Basic
    frequency: sp.Expr | None
    _equilibrium: Equilibrium
    _surface: Polynomial

    @cached_property
    def solved(self) -> SymbolMap[sp.Expr]:
        """The equation solved for one parameter, ready for `at`; empty if it is linear in none."""
        family, surface = _family_of(self._equilibrium), self._surface
        generators = family.ring.generators
        inside = sp.Tuple(*(generators[v] for v in variables(surface) if not generators[v].is_Symbol))
        linear = (v for v in variables(surface) if generators[v] in family.model.parameters and degree(surface, v) == 1)
        options = [(v, linear_root(surface, v)) for v in linear if not inside.has(generators[v])]
        if not options or not variables(surface).isdisjoint(family.setting.states):
            return SymbolMap()

        def cost(option: tuple[int, Fraction]) -> tuple[Any, ...]:
            variable, value = option
            doubts = sum(not evident_sign(part, family.signs) for part in (value.numerator, value.denominator))
            return doubts, len(value.numerator) + len(value.denominator), variable

        variable, value = min(options, key=cost)
        return SymbolMap({generators[variable]: family.writer.fraction(value)})

    @cached_property
    def _on_it(self) -> Equilibrium | None:
        if self.kind != Bifurcation.HOPF or not self.solved:
            return None
        own = self._equilibrium
        found = equilibria(own.model.at(self.solved), timeout=own._timeout)
        alike = (each for each in found if each._locus.present == own._locus.present and not each.defining)
        return next((each for each in alike if each.lyapunov is not None), None)

    @property
    def lyapunov(self) -> sp.Expr | None:
        """The first Lyapunov coefficient on a Hopf threshold, with `solved` put in, if it has a closed form."""
        return None if self._on_it is None else self._on_it.lyapunov

    @cached_property
    def supercritical(self) -> sp.Basic | None:
        """The condition for that coefficient to be negative."""
        if self._on_it is None or self._on_it.normal_form is None:
            return None
        coefficient, family = self._on_it.normal_form.coefficient, self._on_it._locus
        if not (isinstance(family, Family) and family.ring.covers(coefficient)):
            return coefficient < 0
        with time_limit(self._equilibrium._timeout, "Shortening a condition"):
            return family.condition([family.clause(family.ring.fraction(coefficient), NEGATIVE)], family.region)

    def _rows(self) -> list[list[Cell]]:
        roots = self._equilibrium._implicit_roots
        side = () if self.conditions is sp.true else (", if ", Formula((self.conditions,), starred=roots))
        return [[(f"{self.kind._in_words()}:",), (Formula((self.equation,), starred=roots), *side)]]


@dataclass(frozen=True, repr=False)
class Thresholds(Typeset, Sequence[Threshold]):
    """An equilibrium's thresholds. `.fold`, `.transcritical`, `.pitchfork` and `.hopf` pick those of one kind."""

    _items: tuple[Threshold, ...]

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    def __len__(self) -> int:
        return len(self._items)

    def _of(self, kind: Bifurcation) -> tuple[Threshold, ...]:
        return Listed(each for each in self if each.kind == kind)

    fold = property(lambda self: self._of(Bifurcation.FOLD))
    transcritical = property(lambda self: self._of(Bifurcation.TRANSCRITICAL))
    pitchfork = property(lambda self: self._of(Bifurcation.PITCHFORK))
    hopf = property(lambda self: self._of(Bifurcation.HOPF))

    def _rows(self) -> list[list[Cell]]:
        return [row for each in self for row in each._rows()] or [[("No threshold.",)]]


def thresholds(equilibrium: Equilibrium, *, timeout: float | None = DEFAULT_TIMEOUT) -> Thresholds:
    """Return the conditions under which a family has a zero eigenvalue or an imaginary pair.

    Each is named for what happens at a generic point of its surface. One that is proved never to be met by a feasible
    point is left out.
    """
    critical = Critical(_family_of(equilibrium))
    with time_limit(timeout, "Working out the thresholds"):
        relatives = (each._locus for each in equilibria(equilibrium.model, feasible=False, timeout=None))
        others = [
            Critical(f) for f in relatives if isinstance(f, Family) and not f.free and not f.equations and f.is_smooth
        ]
        return Thresholds(tuple(_found(equilibrium, critical, others)))


def _family_of(equilibrium: Equilibrium) -> Family:
    if not isinstance(equilibrium, Equilibrium):
        raise ModelError("thresholds takes one equilibrium, such as equilibria(model).interior[0].")
    if not isinstance(equilibrium._locus, Family) or equilibrium.free:
        raise UnsupportedError("thresholds needs an isolated equilibrium of a model with symbolic parameters.")
    return equilibrium._locus


def _found(equilibrium: Equilibrium, critical: Critical, others: Sequence[Critical]) -> Iterator[Threshold]:
    family, seen = critical.family, []
    for event in (*critical.zero_eigenvalues, *critical.imaginary_pairs):
        for surface in critical.genuine(event):
            conditions = _side_conditions(family, event, surface)
            if conditions is not sp.false and (event.square is not None, surface) not in seen:
                seen.append((event.square is not None, surface))
                frequency = (
                    None if event.square is None else sp.sqrt(family.express(event.square)).xreplace(family.closed)
                )
                kind = critical.name(surface, others) if event.square is None else Bifurcation.HOPF
                equation = briefly_shown(family.writer.relation(Atom((surface,), ZERO)))
                yield Threshold(kind, equation, substituted(conditions, family.closed), frequency, equilibrium, surface)


def _keeps_off_face(clause: Any, family: Family, surface: Polynomial) -> bool:
    is_face = any(surface in factors(value.numerator) for value in family.values if value)
    return is_face and any(surface in atom.factors and 0 not in atom.signs for atom in atoms(clause))


def _side_conditions(family: Family, event: Event, surface: Polynomial) -> sp.Basic:
    """A branch meets a face with a coordinate at zero, so only a Hopf point keeps the strict inequalities."""
    if event.square is None:
        clauses = [each for each in family.real_clauses if not _keeps_off_face(each, family, surface)]
        clauses += [family.clause(value, NONNEGATIVE) for value in family.values]
    else:
        clauses = [*family.feasible_clauses, family.clause(event.square, POSITIVE)]
    which_root = family.clause(Fraction.of(event.quantity), ZERO)
    return family.condition([*clauses, which_root], family.admissible.narrowed(Atom((surface,), ZERO)))
