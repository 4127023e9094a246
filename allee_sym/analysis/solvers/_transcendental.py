"""Equilibria of models with exp, log, roots or symbolic exponents: closed forms, then interval methods."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import cache, partial
from typing import Any, TypeVar

import mpmath
import sympy as sp

from allee_sym._caching import cached_property
from allee_sym._errors import UndecidedError
from allee_sym.algebra.expressions import Condition, exact_sign, in_every_case, value_at
from allee_sym.algebra.intervals import (
    Bounds,
    CertifiedZero,
    Interval,
    IsolatedRoot,
    Search,
    System,
    Undefined,
    interval_sign,
    interval_spectrum,
    intervals,
)
from allee_sym.algebra.matrices import (
    AmbiguousSign,
    Matrix,
    Spectrum,
    characteristic,
    diagonal_blocks,
    spectrum,
    submatrix,
)
from allee_sym.algebra.polynomials import ANY, NONNEGATIVE, NONZERO, POSITIVE, Fraction, Signs, scaled
from allee_sym.algebra.real_roots import independent_roots, is_symmetric
from allee_sym.algebra.runtime import to_bits
from allee_sym.analysis.points import (
    NOT_SMOOTH,
    CaseFamily,
    Family,
    FamilyCase,
    Locus,
    Point,
    Setting,
    cancelled,
    has_values,
)
from allee_sym.analysis.solvers._reduction import Piece, is_zero
from allee_sym.model.definition import Model
from allee_sym.model.domains import LinearPart, Place, linear_part

Box = Mapping[sp.Symbol, tuple[float, float]]
Answer = TypeVar("Answer")
UNSETTLED = "intervals could not settle the region"
_PRECISIONS = (100, 400, 1600)
_HIGHEST_DEGREE = 16  # of the field of roots; with values, intervals find the signs that a larger one would
_LARGEST_SYMBOLIC_BLOCK = 3
_SHARE_OUTSIDE_THE_BOX = 0.2


def family(model: Model, piece: Piece, feasible: bool) -> Family | None:
    """Return a piece as a family, or None if its formulas divide by zero."""
    cases = _linear_parts(model, piece, feasible)
    expressions = [*piece.point, *(quantity for quantity, _ in piece.conditions)]
    expressions += [each for taken, part in cases for each in (*taken, *(part.matrix or ()))]
    inside = [node.args[0] for each in expressions for node in each.atoms(sp.log, sp.Pow, sp.exp)]
    setting = Setting(model, [*expressions, *inside])
    ring = setting.ring
    is_continuum = len(piece.equations) < len(piece.unknowns)
    free = tuple(sorted(piece.unknowns, key=lambda u: any(e.has(u) for e in piece.equations)))
    free = free[: len(piece.unknowns) - len(piece.equations)] if is_continuum else ()

    def converted(part: LinearPart) -> Matrix:
        if part.matrix is None:
            raise ZeroDivisionError
        return [[ring.fraction(entry) for entry in row] for row in part.matrix.tolist()]

    def as_fractions(conditions: Iterable[Condition]) -> list[tuple[Fraction, Signs]]:
        return [(ring.fraction(quantity), allowed) for quantity, allowed in conditions]

    try:
        whole = CaseFamily(
            setting,
            [ring.fraction(coordinate) for coordinate in piece.point],
            partial(converted, LinearPart(None)),
            # A root's sign is part of `exists`, so only a free state's may be taken for granted.
            setting.signs({ring.index[state]: NONNEGATIVE if feasible else ANY for state in free}),
            as_fractions(piece.conditions),
            strict=frozenset(index for index, coordinate in enumerate(piece.point) if coordinate != 0),
            feasible_only=feasible,
            tower=independent_roots(ring, _HIGHEST_DEGREE if has_values(model) else math.inf)[0],
            equations=piece.equations,
            free=free,
            roots=tuple(unknown for unknown in piece.unknowns if unknown not in free),
        )
        shared: dict[str, Any] = {each.name: getattr(whole, each.name) for each in fields(Family)}
        found = []
        for taken, part in cases:
            further = as_fractions(taken.items())
            own: dict[str, Any] = {
                "jacobian": partial(converted, part),
                "requirements": [*whole.requirements, *further],
                "nearby": part.rates,
            }
            narrowed = Family(**shared | own)
            if len(cases) == 1 or narrowed.is_possible():
                found.append(FamilyCase([whole.clause(*each) for each in further], narrowed, part.is_jacobian))
    except ZeroDivisionError:
        return None
    if len(found) == 1 and found[0].is_jacobian:
        return replace(found[0].family, requirements=whole.requirements)
    whole.cases = found
    return whole if found else None


def _linear_parts(model: Model, piece: Piece, feasible: bool) -> list[tuple[dict[sp.Expr, Signs], LinearPart]]:
    def vanishes(value: sp.Expr) -> bool:
        if value.is_number:
            with suppress(AmbiguousSign):
                return exact_sign(value) == 0
        ratios = (sp.denom(cancelled(value / each)) for each in piece.equations if value.has(*piece.unknowns))
        return is_zero(value) or any(not each.has(*piece.unknowns) for each in ratios)

    def possible(quantity: sp.Expr) -> Signs:
        signs = model._domain.possible_signs(quantity, POSITIVE if feasible else NONZERO)
        for known, its in piece.conditions if len(signs) > 1 else ():
            for direction in (1, -1) if known.free_symbols == quantity.free_symbols else ():
                signs &= scaled(its, direction) if cancelled(known - direction * quantity) == 0 else ANY
        return signs

    absent = [state for state, value in zip(model.states, piece.point, strict=True) if value == 0]
    place = Place(model.states, absent, feasible and not model._real_among(absent), cache(piece.value), cache(vanishes))
    cases = list(in_every_case(partial(linear_part, model._domain, place), possible))
    return [({}, cases[0][1])] if len({part for _, part in cases}) == 1 else cases


def exact_point(model: Model, coordinates: Sequence[sp.Expr], feasible: bool) -> "EnclosedPoint":
    """Return a known equilibrium at which the rates may have no derivative."""
    piece = Piece(tuple(coordinates), steps=(dict(zip(model.states, coordinates, strict=True)),))
    general = family(model, piece, feasible)
    assert general is not None
    return EnclosedPoint(general, piece, None)


def enclosed_points(model: Model, piece: Piece, box: Box, feasible: bool) -> Iterator[Locus | str]:
    """Yield the points of a piece that has no parameters, and a reason for each doubt that they are all."""
    general = family(model, piece, feasible)
    if general is None:
        return
    if not piece.unknowns:
        yield from checked(EnclosedPoint(general, piece, None))
        return
    system = System(piece.equations, piece.unknowns)
    wanted = [quantity for quantity, signs in piece.conditions if signs <= NONNEGATIVE and not quantity.is_Atom]
    bounds = tuple(box[unknown] for unknown in piece.unknowns)
    search = Search(system, wanted)
    try:
        search.run([bounds])
    finally:  # at the time limit too
        for zero in search.zeros:
            yield from checked(EnclosedPoint(general, piece, zero))
    if search.unresolved:
        yield (
            f"{UNSETTLED} near {_place(piece.unknowns, search.unresolved[0])}, where there "
            "may be a multiple root, a singular point or very many roots"
        )
        return
    beyond = Search(system, wanted)
    least = [0.0 if feasible and each not in model.real_states else -math.inf for each in piece.unknowns]
    beyond.run(list(_outside(bounds, least)), _SHARE_OUTSIDE_THE_BOX)
    if any(list(checked(EnclosedPoint(general, piece, zero))) for zero in beyond.zeros):
        yield "there is at least one more equilibrium outside the box that was searched"
    elif beyond.unresolved:
        yield "the box was searched in full, but equilibria outside it could not be ruled out"


def _outside(bounds: Bounds, least: Sequence[float]) -> Iterator[Bounds]:
    """Cover the rest of the space with boxes."""
    for index, (low, high) in enumerate(bounds):
        for side in ((least[index], low), (high, math.inf)):
            if side[0] < side[1]:
                yield *bounds[:index], side, *((each, math.inf) for each in least[index + 1 :])


def _place(unknowns: Sequence[sp.Symbol], bounds: Bounds) -> str:
    return ", ".join(f"{unknown} = {low:.6g}" for unknown, (low, _) in zip(unknowns, bounds, strict=True))


def checked(point: "EnclosedPoint") -> Iterator[Locus | str]:
    try:
        if all(point.sign(quantity) in signs for quantity, signs in point.general.requirements):
            yield point
    except Undefined:
        return
    except AmbiguousSign:
        yield "a candidate lies so near an axis, a pole or another equilibrium that intervals cannot tell them apart"


def _sign_of_constant(value: sp.Expr) -> int:
    if value_at(value, {}) is None:
        raise Undefined
    return exact_sign(value)


class EnclosedPoint(Point):
    """A point that is known in closed form, or as the only zero in a box."""

    def __init__(self, general: Family, piece: Piece, zero: CertifiedZero | None) -> None:
        self.model = general.model
        self.present = general.present
        self.general = general
        self._piece = piece
        self._zero = zero

    @cached_property
    def _numbers(self) -> dict[sp.Symbol, sp.Expr]:
        zero = self._zero
        return {} if zero is None else {u: IsolatedRoot(zero, i) for i, u in enumerate(self._piece.unknowns)}

    def coordinates(self) -> list[sp.Expr]:
        return [self.express(value) for value in self.general.values]

    def defining(self) -> Sequence[sp.Expr]:
        return self._piece.equations

    def exists(self) -> sp.Basic:
        return sp.true if self.model._is_feasible(self.approximation(53)) else sp.false

    def express(self, number: Fraction) -> sp.Expr:
        return self.general.express(number).xreplace(self._numbers)

    def sign(self, number: Fraction) -> int:
        """Return a sign that is certain."""
        if not number:
            return 0
        value = self.general.express(number)
        return self._refined(value, interval_sign) if self._zero else _sign_of_constant(value)

    def approximation(self, bits: int) -> list[mpmath.mpf]:
        def middle(interval: Interval) -> mpmath.mpf:
            if interval.delta.b > abs(interval).a / 2**bits:
                raise AmbiguousSign
            return to_bits(interval.mid._mpi_[0], bits)

        return [self._refined(each, middle, bits) for each in self.general.coordinates()]

    def _refined(self, expression: sp.Expr, read: Callable[[Interval], Answer], extra_bits: int = 0) -> Answer:
        for bits in (each + extra_bits for each in _PRECISIONS):
            arithmetic = intervals(bits)
            box = self._zero.enclosure(arithmetic) if self._zero else []
            with suppress(AmbiguousSign):
                return read(arithmetic.enclose([expression], self._piece.unknowns, box)[0])
        raise AmbiguousSign

    @cached_property
    def _case(self) -> FamilyCase | None:
        if not isinstance(self.general, CaseFamily):
            return FamilyCase([], self.general, True)
        for case in self.general.cases:
            with suppress(AmbiguousSign, Undefined):
                if all(self.sign(quantity) in signs for quantity, signs in case.family.requirements):
                    return case
        return None

    @property
    def rates(self) -> Sequence[sp.Expr]:
        return self.model.rhs if self._case is None else self._case.family.rates

    def _jacobian(self) -> Matrix:
        if self._case is None or not self._case.is_jacobian:
            raise ZeroDivisionError
        matrix = self._case.family.matrix
        with suppress(AmbiguousSign, Undefined):
            if all(self.sign(Fraction.of(entry.denominator)) for row in matrix for entry in row):
                return matrix
        raise ZeroDivisionError

    def _spectrum(self) -> Spectrum | str:
        return self._spectrum_of(self)

    @cached_property
    def deciding_spectrum(self) -> Spectrum | str:
        case = self._case
        return self.spectrum if case is None or case.is_jacobian else self._spectrum_of(case.family)

    def _block_spectrum(self, block: Matrix) -> Spectrum:
        """Formulas show which signs are exactly zero, but in a large block they swell, so numbers go first."""
        if len(block) > _LARGEST_SYMBOLIC_BLOCK:
            arithmetic = intervals(_PRECISIONS[1])
            box = self._zero.enclosure(arithmetic) if self._zero else []
            rows = [
                arithmetic.enclose(list(map(self.general.express, row)), self._piece.unknowns, box) for row in block
            ]
            with suppress(AmbiguousSign):
                return interval_spectrum(rows, is_symmetric(block))
        return spectrum(characteristic(block), self.sign)

    def _spectrum_of(self, locus: Locus) -> Spectrum | str:
        try:
            blocks = diagonal_blocks(locus.matrix, lambda entry: not entry)
            return Spectrum.combined(self._block_spectrum(submatrix(locus.matrix, block)) for block in blocks)
        except (UndecidedError, Undefined):
            return NOT_SMOOTH
        except AmbiguousSign:
            return "an eigenvalue is too near the imaginary axis for intervals to tell its side"
