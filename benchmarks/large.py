"""Models with thousands of states: a ring of patches with an Allee effect. Run: python benchmarks/large.py"""

from _timing import cold_seconds, heading, row

SETUP = """
import allee_sym as al
def ring(n, d):
    rate = "x{0}' = r*x{0}*(x{0} - a)*(1 - x{0}/K) + d*(x{1} + x{2} - 2*x{0}); x{0}(0) = {3}"
    lines = [rate.format(i, (i - 1) % n, (i + 1) % n, 0.9 if i < n / 10 else 0.05) for i in range(n)]
    return "\\n".join([*lines, f"r = 1; a = 0.2; K = 1; d = {d}"])
al.simulate(al.Model.parse(ring(3, 1e6)), t=[1])
"""
TASKS = {
    "parsing": ("text = ring({}, 0.5)", "al.Model.parse(text)"),
    "the first run": ("model = al.Model.parse(ring({}, 0.5))", "al.simulate(model, t=[50])"),
    "the first stiff run": ("model = al.Model.parse(ring({}, 1000))", "al.simulate(model, t=[50])"),
}


def main():
    heading("Large models")
    for name, (setup, code) in TASKS.items():
        small, large = (cold_seconds(code, SETUP + setup.format(n), repeats=3) for n in (1000, 5000))
        measured = f"{large / small:.1f}x: {large:.2f} s against {small:.2f} s"
        row(f"{name}, 5,000 states against 1,000", measured, "about 5x", large / small < 7)


if __name__ == "__main__":
    main()
