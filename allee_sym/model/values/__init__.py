"""Exact numbers from typed ones, limits on size, and derivatives."""

from allee_sym.model.values._calculus import derivatives, per_capita
from allee_sym.model.values._exact import (
    as_typed,
    exact,
    is_arithmetic,
    is_negative,
    is_not_real,
    is_undefined,
    substituted,
    symbols_in,
    without_floats,
)
from allee_sym.model.values._size_limits import (
    MAX_ARGUMENTS,
    MAX_CHARACTERS,
    MAX_DIGITS,
    MAX_EXPANDED_TOKENS,
    MAX_EXPONENT,
    MAX_NESTING,
    Sizes,
    TooLargeError,
    check_exponent,
    check_number,
    check_power,
    check_product,
    check_sum,
    too_many_digits,
    within_limits,
)
