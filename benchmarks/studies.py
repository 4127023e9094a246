"""Fits and sensitivity analyses. Run: python benchmarks/studies.py [TABLE]

TABLE is a CSV file with the columns Year, Hare and Lynx, such as the Hudson's Bay Company's pelts. Without one, the
counts are simulated. The peer is scipy's least_squares over odeint, from one guess that is near the optimum.
"""

import subprocess
import sys

import numpy as np
from _peers import best_times, compare, print_processor
from _timing import cold_seconds, heading, row
from scipy.integrate import odeint
from scipy.optimize import least_squares

import allee_sym as al

EQUATIONS = "Hare' = a*Hare - b*Hare*Lynx; Lynx' = c*Hare*Lynx - d*Lynx"
NEAR = np.array([30, 4, 0.55, 0.028, 0.024, 0.8])
STUDY = """
import resource, time, allee_sym as al
model, _ = al.models.weak_allee, al.sensitivity
for _ in range(2):
    start = time.perf_counter()
    s = al.sensitivity(model, "X", {{"K": (1, 5), "b": (0.5, 2)}}, t=50, method="{}", samples={}, threads=1)
    assert s.runs == 100_000 and not s.failed
    print(time.perf_counter() - start)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def path(numbers, times):
    a, b, c, d = numbers[2:]
    return odeint(lambda y, _: [y[0] * (a - b * y[1]), y[1] * (c * y[0] - d)], numbers[:2], times, rtol=1e-10)


def simulated():
    years = np.arange(21.0)
    hare, lynx = (path(NEAR, years) * np.random.default_rng(0).lognormal(0, 0.2, (21, 2))).T.tolist()
    return {"Year": years.tolist(), "Hare": hare, "Lynx": lynx}


def fitting(data):
    model = al.Model.parse(EQUATIONS)
    ours = al.fit(model, data)
    seen = np.column_stack(list(ours.observed.values()))

    def theirs():
        return least_squares(lambda logs: (path(np.exp(logs), ours.t) - seen).ravel(), np.log(NEAR), diff_step=1e-6)

    assert ours.ssr <= 2.001 * theirs().cost
    times = best_times({"ours": lambda: al.fit(model, data), "scipy": theirs}, rounds=5)
    compare("a fit with no guess, against scipy with one", times["ours"], times["scipy"], 0)
    setup = f"import allee_sym as al\nal.fit\nm = al.Model.parse({EQUATIONS!r})"
    row("the first fit in a process", f"{cold_seconds(f'al.fit(m, {data!r})', setup):.2f} s")


def sensitivity():
    for method, samples in (("sobol", 25_000), ("prcc", 100_000)):
        printed = subprocess.check_output([sys.executable, "-c", STUDY.format(method, samples)], text=True)
        first, later, megabytes = map(float, printed.split())
        measured = f"{first:.2f} s at first, then {later:.2f} s; {megabytes:.0f} MB"
        row(
            f"100,000 runs for {method}, on one thread", measured, "under 2 s and 500 MB", first < 2 and megabytes < 500
        )


def main():
    heading("Fits and sensitivity")
    print_processor()
    fitting(sys.argv[1] if sys.argv[1:] else simulated())
    if sys.platform == "linux":
        sensitivity()


if __name__ == "__main__":
    main()
