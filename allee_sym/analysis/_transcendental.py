"""Equilibria of models with exp, log, roots or symbolic exponents: closed forms, then interval methods."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TypeVar

import mpmath
import sympy as sp

from allee_sym._errors import UndecidedError
from allee_sym.algebra._algebraic_kernels import independent_roots
from allee_sym.algebra._fractions import Fraction
from allee_sym.algebra._intervals import Interval, Undefined, interval_sign, intervals
from allee_sym.algebra._krawczyk import Bounds, CertifiedZero, IsolatedRoot, Search, System
from allee_sym.algebra._matrices import Matrix
from allee_sym.algebra._precision import to_bits
from allee_sym.algebra._signs import ANY, NONNEGATIVE
from allee_sym.algebra._spectrum import AmbiguousSign, Spectrum, spectrum
from allee_sym.analysis._family import Family
from allee_sym.analysis._field import Setting
from allee_sym.analysis._locus import NOT_SMOOTH, Locus, Point
from allee_sym.analysis._reduction import Piece
from allee_sym.model._exact import is_undefined
from allee_sym.model._model import Model

Box = Mapping[sp.Symbol, tuple[float, float]]
Answer = TypeVar("Answer")
_PRECISIONS = (100, 400, 1600)
_SHARE_OUTSIDE_THE_BOX = 0.2


def family(model: Model, piece: Piece, feasible: bool) -> Family | None:
    """Return a piece as a family, or None if its formulas divide by zero."""
    smooth = not is_undefined(piece.jacobian) and 0 not in piece.kinks
    expressions = [*piece.point, *(quantity for quantity, _ in piece.conditions), *(piece.jacobian if smooth else ())]
    inside = [node.args[0] for each in expressions for node in each.atoms(sp.log, sp.Pow)]
    setting = Setting(model, [*expressions, *inside])
    ring = setting.ring
    is_continuum = len(piece.equations) < len(piece.unknowns)
    free = tuple(sorted(piece.unknowns, key=lambda u: any(e.has(u) for e in piece.equations)))
    free = free[: len(piece.unknowns) - len(piece.equations)] if is_continuum else ()

    def jacobian() -> Matrix:
        if not smooth:
            raise ZeroDivisionError
        return [[ring.fraction(entry) for entry in row] for row in piece.jacobian.tolist()]

    # A root's sign is part of `exists`, so only a free state's may be taken for granted.
    signs = setting.signs({ring.index[state]: NONNEGATIVE if feasible else ANY for state in free})
    try:
        return Family(
            setting,
            [ring.fraction(coordinate) for coordinate in piece.point],
            jacobian,
            signs,
            [(ring.fraction(quantity), allowed) for quantity, allowed in piece.conditions],
            strict=frozenset(index for index, coordinate in enumerate(piece.point) if coordinate != 0),
            feasible_only=feasible,
            tower=independent_roots(ring)[0],
            equations=piece.equations,
            free=free,
            roots=tuple(unknown for unknown in piece.unknowns if unknown not in free),
        )
    except ZeroDivisionError:
        return None


def enclosed_points(model: Model, piece: Piece, box: Box, feasible: bool) -> Iterator[Locus | str]:
    """Yield the points of a piece that has no parameters, and a reason for each doubt that they are all."""
    general = family(model, piece, feasible)
    if general is None:
        return
    if not piece.unknowns:
        yield from _checked(EnclosedPoint(general, piece, None))
        return
    system = System(piece.equations, piece.unknowns)
    wanted = [quantity for quantity, signs in piece.conditions if signs <= NONNEGATIVE and not quantity.is_Atom]
    bounds = tuple(box[unknown] for unknown in piece.unknowns)
    search = Search(system, wanted)
    try:
        search.run([bounds])
    finally:  # at the time limit too
        for zero in search.zeros:
            yield from _checked(EnclosedPoint(general, piece, zero))
    if search.unresolved:
        yield (
            f"intervals could not settle the region near {_place(piece.unknowns, search.unresolved[0])}, where there "
            "may be a multiple root, a singular point or very many roots"
        )
        return
    beyond = Search(system, wanted)
    beyond.run(list(_outside(bounds, feasible)), _SHARE_OUTSIDE_THE_BOX)
    if any(list(_checked(EnclosedPoint(general, piece, zero))) for zero in beyond.zeros):
        yield "there is at least one more equilibrium outside the box that was searched"
    elif beyond.unresolved:
        yield "the box was searched in full, but equilibria outside it could not be ruled out"


def _outside(bounds: Bounds, feasible: bool) -> Iterator[Bounds]:
    """Cover the rest of the space with boxes."""
    least = 0.0 if feasible else -math.inf
    for index, (low, high) in enumerate(bounds):
        for side in ((least, low), (high, math.inf)):
            if side[0] < side[1]:
                yield *bounds[:index], side, *[(least, math.inf)] * (len(bounds) - index - 1)


def _place(unknowns: Sequence[sp.Symbol], bounds: Bounds) -> str:
    return ", ".join(f"{unknown} = {low:.6g}" for unknown, (low, _) in zip(unknowns, bounds, strict=True))


def _checked(point: "EnclosedPoint") -> Iterator[Locus | str]:
    try:
        if all(point.sign(quantity) in signs for quantity, signs in point.general.requirements):
            yield point
    except Undefined:
        return
    except AmbiguousSign:
        yield "a candidate lies so near an axis, a pole or another equilibrium that intervals cannot tell them apart"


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
        return sp.true if all(value >= 0 for value in self.approximation(53)) else sp.false

    def express(self, number: Fraction) -> sp.Expr:
        return self.general.express(number).xreplace(self._numbers)

    def sign(self, number: Fraction) -> int:
        """Return a sign that is certain: zero only for what is zero identically."""
        return self._refined(self.general.express(number), interval_sign) if number else 0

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

    def _jacobian(self) -> Matrix:
        matrix = self.general.matrix
        edges = [*self._piece.kinks, *(self.general.writer.polynomial(e.denominator) for row in matrix for e in row)]
        try:
            if all(self._refined(edge, interval_sign) for edge in edges):
                return matrix
        except (AmbiguousSign, Undefined):
            pass
        raise ZeroDivisionError

    def _spectrum(self) -> Spectrum | str:
        try:
            return Spectrum.combined(spectrum(block, self.sign) for block in self.blocks)
        except (UndecidedError, Undefined):
            return NOT_SMOOTH
        except AmbiguousSign:
            return "an eigenvalue is too near the imaginary axis for intervals to tell its side"
