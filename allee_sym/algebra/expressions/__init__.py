"""Exact facts about sympy expressions: where they are defined, their signs, and their values."""

from allee_sym.algebra.expressions._cases import Case, in_every_case
from allee_sym.algebra.expressions._codegen import as_float, compiled
from allee_sym.algebra.expressions._constants import Values, canonical, exact_sign, sign_at_zero, truth_at, value_at
from allee_sym.algebra.expressions._domain import (
    Condition,
    NotHolding,
    Requirement,
    Unknown,
    is_fractional_power,
    is_whole,
    own_conditions,
    plain_signs,
    requirements,
    sign_relation,
    stand_in,
)
from allee_sym.algebra.expressions._powers import raised, with_values
from allee_sym.algebra.expressions._rational import (
    as_written,
    determinant_of,
    end_behaviour,
    factored,
    hurwitz_quantities,
    is_identically_zero,
    lowest_terms,
    numerator_coefficients,
    numerator_terms,
    rational_factors,
    solution_of,
    summands,
    without_square_root,
)
