"""Linear algebra, power series and normal forms, over any field with an exact test for zero."""

from allee_sym.algebra.matrices._linear import echelon, null_space, solve
from allee_sym.algebra.matrices._lyapunov import HopfPoint
from allee_sym.algebra.matrices._matrices import (
    Matrix,
    Number,
    characteristic,
    determinant,
    diagonal_blocks,
    dot,
    hurwitz_determinant,
    imaginary_pair,
    polynomial_product,
    submatrix,
)
from allee_sym.algebra.matrices._normal_form import ImaginaryPair, Linearisation, ZeroEigenvalue, frequency_squared
from allee_sym.algebra.matrices._series import Field, Series, expand
from allee_sym.algebra.matrices._spectrum import AmbiguousSign, Spectrum, spectrum
