"""Turn a guess at an equilibrium into a point that is proved to be one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from allee_sym._errors import UnsupportedError
from allee_sym.algebra.intervals import CertifiedZero, System, Undefined, intervals
from allee_sym.analysis.points import Family, Point, VectorField
from allee_sym.analysis.solvers._boxed_points import BoxedPoint, Face, rational_point
from allee_sym.analysis.solvers._reduction import Piece, whole_face
from allee_sym.analysis.solvers._transcendental import EnclosedPoint, checked, family

_WIDTHS = (1e-9, 1e-12)  # relative; a nearly multiple root needs the narrower box
Sides = list[tuple[float, float]]


class Certifier:
    """Keeps what the points of one face share."""

    def __init__(self, field: VectorField, feasible: bool) -> None:
        self._field, self._feasible = field, feasible
        self._faces: dict[tuple[int, ...], Face] = {}
        self._pieces: dict[tuple[int, ...], list[tuple[Piece, System, Family]]] = {}

    def point(self, guess: Sequence[float]) -> Point | None:
        """Return an equilibrium very near the guess, with the same states absent, or None if none can be proved."""
        present = tuple(index for index, value in enumerate(guess) if value)
        certify = self._enclosed if self._field.ring.kernels else self._boxed
        for width in _WIDTHS:
            sides = [(value - abs(value) * width, value + abs(value) * width) for value in guess]
            with suppress(ZeroDivisionError, Undefined, UnsupportedError):
                if (point := certify(present, sides)) is not None:
                    return point
        return None

    def origin(self) -> Point | None:
        return self.point([0.0] * len(self._field.states))

    def _boxed(self, present: tuple[int, ...], sides: Sides) -> Point | None:
        if (exact := rational_point(self._field, sides)) is not None or not present:
            return exact
        if present not in self._faces:
            self._faces[present] = Face(self._field, present)
        point = BoxedPoint(self._faces[present], {state: sides[state] for state in present})
        return point if point.is_certified() else None

    def _enclosed(self, present: tuple[int, ...], sides: Sides) -> Point | None:
        if present not in self._pieces:
            self._pieces[present] = list(self._square_pieces(present))
        arithmetic = intervals(80)
        box = [arithmetic.context.mpf(list(sides[state])) for state in present]
        for piece, system, general in self._pieces[present]:
            if not box or system.has_one_zero(box, arithmetic):
                for each in checked(EnclosedPoint(general, piece, CertifiedZero(system, box) if box else None)):
                    if isinstance(each, Point):
                        return each
        return None

    def _square_pieces(self, present: tuple[int, ...]) -> Iterator[tuple[Piece, System, Family]]:
        model = self._field.model
        for piece in whole_face(model, [model.states[index] for index in present], self._feasible):
            if len(piece.equations) == len(piece.unknowns) and (general := family(model, piece, self._feasible)):
                yield piece, System(piece.equations, piece.unknowns), general
