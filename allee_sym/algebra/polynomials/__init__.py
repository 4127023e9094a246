"""Polynomials and fractions in flint, statements about their signs, and the way to and from sympy."""

from allee_sym.algebra.polynomials._compact import Writer, written_length
from allee_sym.algebra.polynomials._formulas import (
    FALSE,
    TRUE,
    AllOf,
    AnyOf,
    Atom,
    Statement,
    all_of,
    any_of,
    atoms,
    conjuncts,
    from_condition,
    mapped,
    negated,
    substituted,
    term_count,
    tidied,
    variables_of,
)
from allee_sym.algebra.polynomials._fractions import Fraction, linear_root, over_common_denominator
from allee_sym.algebra.polynomials._polynomials import (
    Polynomial,
    by_monomials,
    coefficients,
    constant,
    degree,
    distinct,
    factor,
    factors,
    gcd,
    generator,
    initial,
    power,
    product,
    pseudo_divide,
    reading_order,
    resultant,
    size,
    variables,
)
from allee_sym.algebra.polynomials._ring import (
    POLYNOMIAL_TYPE,
    RATIONAL_TYPE,
    Ring,
    from_terms,
    terms_of,
    to_flint,
    to_sympy,
)
from allee_sym.algebra.polynomials._signs import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    OPERATOR_OF_SIGNS,
    POSITIVE,
    SIGNS_OF_OPERATOR,
    ZERO,
    Signs,
    evident_sign,
    evident_signs,
    scaled,
)
from allee_sym.algebra.polynomials._tower import Level, Tower
