"""What lies behind an equilibrium: a point or a family, with exact arithmetic there."""

from allee_sym.analysis.points._algebraic_points import (
    AlgebraicPoint,
    algebraic_components,
    is_exactly_solvable,
    real_equilibria,
)
from allee_sym.analysis.points._arithmetic import Arithmetic, cancelled, in_sympy, normalised
from allee_sym.analysis.points._case_family import CaseFamily, FamilyCase
from allee_sym.analysis.points._decimals import bits_for, readable
from allee_sym.analysis.points._family import Family, Radical
from allee_sym.analysis.points._field import Setting, VectorField, has_values, require_autonomous
from allee_sym.analysis.points._hurwitz import hurwitz_minor, minor_is_positive
from allee_sym.analysis.points._locus import NOT_SMOOTH, Locus, Point, Undecided
from allee_sym.analysis.points._radicals import in_radicals
from allee_sym.analysis.points._starring import Place, Starring, starring
