"""The reader's short cuts build exactly what sympy does."""

import sympy as sp
from hypothesis import given, settings, strategies as st

from allee_sym.model.text._quick_forms import product_of, reciprocal_of, sum_of

x, y, a = sp.symbols("x y a")
LEAVES = st.sampled_from(
    [x, y, a, x, y, *map(sp.S, (0, 1, -1, 2, "1/3", "sqrt(2)", "pi")), sp.exp(x), sp.sqrt(x), x**a]
)
EXPRESSIONS = st.recursive(
    LEAVES,
    lambda inner: st.one_of(
        st.builds(sp.Add, inner, inner),
        st.builds(sp.Mul, inner, inner),
        st.builds(sp.Pow, inner.filter(lambda each: each != 0), st.sampled_from([-1, 2, -2])),
    ),
    max_leaves=5,
)


@settings(max_examples=300)
@given(st.lists(EXPRESSIONS, min_size=1, max_size=4))
def test_sums_and_products_are_sympys_own(parts):
    assert (product_of(parts), sum_of(parts)) == (sp.Mul(*parts), sp.Add(*parts))
    assert reciprocal_of(parts[0]) == 1 / parts[0]
