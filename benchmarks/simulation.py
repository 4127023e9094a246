"""The simulator beside scipy and heyoka, at matched measured error. Run: python benchmarks/simulation.py

Each engine gets the loosest tolerance at which its largest error against a reference solution meets the workload's
bound. heyoka is tried in plain and in log coordinates and at several batch sizes, and its best time counts.
"""

import subprocess
import sys
from functools import partial

import numpy as np
from _peers import best_times, compare, matched, print_processor
from _timing import cold_seconds, heading, row
from scipy.integrate import odeint, solve_ivp

import allee_sym as al

try:
    import heyoka
except ImportError:
    heyoka = None

BETA, ALPHA, ALPHA1, GAMMA, LOSS, END = -0.1, 0.1, 0.1, 1.0, 0.34, 200.0
VALUES = {"beta": BETA, "alpha": ALPHA, "alpha1": ALPHA1, "gamma": GAMMA, "d0": 0.14, "E": 0.2}
HARVESTED = al.models.harvested_allee
MODEL = al.Model(dict(zip(HARVESTED.states, HARVESTED.rhs, strict=True)), HARVESTED.assumptions, values=VALUES)
TIMES, START = np.linspace(0, END, 1000), (0.9, 1.0)
STARTS = np.random.default_rng(0).uniform((0.2, 0.5), (1.0, 3.5), (10_000, 2))
LOOPED = 100  # scipy's time for all the starts is scaled up from this many


def per_capita(W, V):
    saturation = 1 + ALPHA1 * W
    return (W - BETA) * (1 - W) - ALPHA * V / saturation, GAMMA * W / saturation - LOSS


def rates(_, y):
    prey, predators = per_capita(*y)
    return y[0] * prey, y[1] * predators


def by_solve_ivp(start, times, tolerance):
    return solve_ivp(rates, (0, END), start, "DOP853", times, rtol=tolerance, atol=tolerance / 1000).y.T


def by_odeint(start, times, tolerance):
    return odeint(rates, start, times, rtol=tolerance, atol=tolerance / 1000, tfirst=True, mxstep=10**6)


def heyoka_system(logs):
    u, v = heyoka.make_vars("u", "v")
    prey, predators = per_capita(heyoka.exp(u), heyoka.exp(v)) if logs else rates(0, (u, v))
    return [(u, prey), (v, predators)]


def heyoka_run(logs, tolerance):
    integrator = heyoka.taylor_adaptive(heyoka_system(logs), [1.0, 1.0], tol=tolerance, fast_math=True)

    def run():
        integrator.time, integrator.state[:] = 0.0, np.log(START) if logs else START
        values = integrator.propagate_grid(TIMES)[-1]
        return np.exp(values) if logs else values

    return run


def heyoka_runs(logs, size, tolerance):
    integrator = heyoka.taylor_adaptive_batch(heyoka_system(logs), np.ones((2, size)), tol=tolerance, fast_math=True)

    def run():
        states = np.resize(np.log(STARTS) if logs else STARTS, (-(-len(STARTS) // size) * size, 2))
        for batch in states.reshape(-1, size, 2):
            integrator.set_time(0.0)
            integrator.state[:] = batch.T
            integrator.propagate_until(END)
            batch[:] = integrator.state.T
        return (np.exp(states) if logs else states)[: len(STARTS)]

    return run


def our_runs(tolerance, starts=STARTS, threads=1):
    runs = al.ensemble(MODEL, {"W": starts[:, 0], "V": starts[:, 1]}, [END], rtol=tolerance, threads=threads)
    return runs.values[:, 0]


def fastest_heyoka(times):
    return min((seconds, name) for name, seconds in times.items() if name.startswith("heyoka"))


def one_run():
    reference = by_solve_ivp(START, TIMES, 3e-14)
    start = dict(zip("WV", START, strict=True))
    engines = {
        "ours": lambda tolerance: lambda: al.simulate(MODEL, start, TIMES, rtol=tolerance).values,
        "solve_ivp": lambda tolerance: partial(by_solve_ivp, START, TIMES, tolerance),
        "odeint": lambda tolerance: partial(by_odeint, START, TIMES, tolerance),
    }
    if heyoka:
        engines |= {f"heyoka{' in logs' * logs}": partial(heyoka_run, logs) for logs in (False, True)}
    times = best_times({name: matched(make, reference, 1e-8)[0] for name, make in engines.items()}, rounds=15)
    compare("one run, against solve_ivp DOP853", times["ours"], times["solve_ivp"], 200)
    compare("one run, against odeint", times["ours"], times["odeint"], 0)
    if heyoka:
        seconds, name = fastest_heyoka(times)
        compare(f"one run, against {name}", times["ours"], seconds, 1)


def many_runs():
    reference = our_runs(1e-13)
    checked = [by_solve_ivp(start, [END], 3e-14)[0] for start in STARTS[:20]]
    assert abs(reference[:20] - checked).max() < 1e-9

    def looped(engine):
        return lambda tolerance: lambda: np.array([engine(s, [0, END], tolerance)[-1] for s in STARTS[:LOOPED]])

    engines = {
        "ours": lambda tolerance: partial(our_runs, tolerance),
        "solve_ivp": looped(by_solve_ivp),
        "odeint": looped(by_odeint),
    }
    if heyoka:
        options = ((logs, size) for logs in (False, True) for size in (8, 16, 32))
        engines |= {
            f"heyoka, batch {size}{' in logs' * logs}": partial(heyoka_runs, logs, size) for logs, size in options
        }
    chosen = {name: matched(make, reference, 1e-6) for name, make in engines.items()}
    times = best_times({name: run for name, (run, _) in chosen.items()}, rounds=4)
    scale = len(STARTS) / LOOPED
    compare("10,000 runs, against a solve_ivp loop", times["ours"], scale * times["solve_ivp"], 1500)
    compare("10,000 runs, against an odeint loop", times["ours"], scale * times["odeint"], 0)
    if heyoka:
        seconds, name = fastest_heyoka(times)
        compare(f"10,000 runs, against {name}", times["ours"], seconds, 1.7)
    return chosen["ours"][1]


def scaling(tolerance):
    starts = np.tile(STARTS, (10, 1))
    times = best_times({threads: partial(our_runs, tolerance, starts, threads) for threads in (1, 2)}, rounds=4)
    compare("100,000 runs, two threads against one", times[2], times[1], 1.7)

    setup = "import allee_sym as al\nal.simulate, al.ensemble\nm = al.models.harvested_allee"
    for function in ("simulate", "ensemble"):
        seconds = cold_seconds(f"al.{function}(m, t=[1.0])", setup)
        row(f"the first {function} in a process", f"{seconds:.2f} s", "under 0.3 s", seconds < 0.3)

    script = f"""
import resource, time, numpy as np, allee_sym as al
for count in (100, 100_000, 1_000_000):
    start = time.perf_counter()
    starts = {{"W": np.linspace(0.2, 1, count), "V": 1}}
    al.ensemble(al.models.harvested_allee, starts, [200], parameters={VALUES}, rtol={tolerance})
    print(time.perf_counter() - start)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""
    if sys.platform == "linux":
        _, tenth, whole, megabytes = map(
            float, subprocess.check_output([sys.executable, "-c", script], text=True).split()
        )
        row("a million runs, peak memory of the process", f"{megabytes:.0f} MB", "under 500 MB", megabytes < 500)
        measured = f"{whole / tenth:.1f}x: {whole:.1f} s against {tenth:.2f} s"
        row("a million runs, against 100,000", measured, "about 10x", whole / tenth < 13)


def main():
    heading("Simulation")
    print_processor()
    one_run()
    scaling(many_runs())


if __name__ == "__main__":
    main()
