"""The exact analysis beside sympy. Run: python benchmarks/analysis.py"""

from _timing import cold_seconds, heading, row

import allee_sym as al

FOOD_CHAIN = """
x' = r*x*(1 - x/K) - a1*x*y/(1 + b1*x)
y' = e1*a1*x*y/(1 + b1*x) - a2*y*z/(1 + b2*y) - d1*y
z' = e2*a2*y*z/(1 + b2*y) - d2*z
"""
FULL_ANALYSIS = """
al.jacobian(m), al.nullclines(m)
eqs = al.equilibria(m)
assert eqs.complete
eqs.unless
for e in eqs:
    e.point, e.defining, e.jacobian, e.trace, e.det, e.charpoly, e.eigenvalues, e.exists, e.stable
"""
TWO_PATCHES = """
import sympy as sp, allee_sym as al
from sympy.core.cache import clear_cache
m = al.models.two_patch_scaled.at(a1="1/5", a2="3/10", m="1/100")
al.equilibria
clear_cache()
"""


def main() -> None:
    heading("Exact analysis")
    ours = cold_seconds(
        "eqs = al.equilibria(m)\n"
        "table = [(e.approx(), e.kind, e.stable) for e in eqs]\n"
        "assert len(eqs) == 9 and sum(bool(row[2]) for row in table) == 4",
        TWO_PATCHES,
    )
    theirs = cold_seconds("assert len(sp.nonlinsolve(m.rhs, m.states)) == 9", TWO_PATCHES)
    measured = f"{theirs / ours:.0f}x: {ours * 1000:.1f} ms against {theirs:.2f} s"
    row("two patches with stability, against nonlinsolve", measured, "at least 50x", theirs / ours >= 50)

    for name in al.models.__all__:
        seconds = cold_seconds(FULL_ANALYSIS, f"import allee_sym as al\nal.equilibria\nm = al.models.{name}", repeats=3)
        row(f"symbolic analysis of {name}", f"{seconds:.2f} s", "under 2 s", seconds < 2)
    seconds = cold_seconds(
        FULL_ANALYSIS, f"import allee_sym as al\nal.equilibria\nm = al.Model.parse({FOOD_CHAIN!r})", repeats=3
    )
    row("symbolic analysis of a Holling II food chain", f"{seconds:.2f} s", "under 5 s", seconds < 5)

    ours, theirs = (
        cold_seconds("from allee_sym import Model, equilibria", repeats=9),
        cold_seconds("import sympy", repeats=9),
    )
    measured = f"{ours / theirs:.2f}x: {ours:.2f} s against {theirs:.2f} s"
    row("import of Model and equilibria, against sympy's", measured, "at most 1.5x", ours / theirs <= 1.5)


if __name__ == "__main__":
    main()
