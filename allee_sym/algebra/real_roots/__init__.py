"""Real algebraic numbers and points, and the cells into which roots cut a line or a plane."""

from allee_sym.algebra.real_roots._algebraic_kernels import (
    combined_index,
    independent_roots,
    is_algebraic,
    principal_points,
    relation,
)
from allee_sym.algebra.real_roots._discs import is_symmetric, spectrum_by_discs
from allee_sym.algebra.real_roots._line import Cut, between, close_roots, cuts, from_float
from allee_sym.algebra.real_roots._number_field import (
    ROOT_SYMBOL,
    Algebraic,
    Ball,
    NumberField,
    ball_sign,
    first_accurate,
    integer_polynomial,
    precisions,
    with_decimal_roots,
)
from allee_sym.algebra.real_roots._numeric import numeric_eigenvalues, numeric_real_roots, numeric_roots
from allee_sym.algebra.real_roots._plane import Cell, Plane, Strip
from allee_sym.algebra.real_roots._points import RealPoint, evaluate, real_points
from allee_sym.algebra.real_roots._roots import (
    PolynomialRoot,
    coefficients_in,
    radical_roots,
    to_mpmath,
    unused_name,
)
from allee_sym.algebra.real_roots._simple_numbers import simpler_than
