"""Networks of patches. Run: python benchmarks/patches.py"""

from _timing import cold_seconds, heading, row

SETUP = """
import allee_sym as al
local = al.Model.parse("x' = x*(1 - x)*(x/a - 1)")
"""
EQUILIBRIA = """
m = al.patches(local, "{shape} {n}", migration="1/100", vary={{"a": ["1/5", "3/10", "1/4", "7/20", "2/5"][:{n}]}})
found = al.equilibria(m.at(m.values))
assert found.complete and len(found) == 3**{n} and sum(bool(e.stable) for e in found) == 2**{n}
"""
SIMULATION = """
m = al.patches(local, "ring 100", migration="1/100", vary={"a": [0.2 + i / 500 for i in range(100)]})
al.simulate(m, {state: i / 100 for i, state in enumerate(m.states)})
"""


def main() -> None:
    heading("Patches")
    for shape in ("chain", "ring"):
        for n, target in ((4, 3), (5, 15)):
            seconds = cold_seconds(EQUILIBRIA.format(shape=shape, n=n), SETUP, 3)
            row(
                f"{shape} of {n}: {3**n} equilibria with stability",
                f"{seconds:.2f} s",
                f"under {target} s",
                seconds < target,
            )
    row("build, compile and simulate a ring of 100", f"{cold_seconds(SIMULATION, SETUP, 3):.2f} s")


if __name__ == "__main__":
    main()
