"""Stiff runs and SBML files beside libroadrunner, on one thread. Run: python benchmarks/stiff.py [FOLDER]

FOLDER holds SBML files, such as curated ones from BioModels. Each engine gets the loosest tolerance at which it meets
the workload's bound on the error. libroadrunner is tried at several absolute tolerances, and its best time counts.
"""

import statistics
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import roadrunner
from _peers import best_times, compare, matched, print_processor
from _timing import heading, row

import allee_sym as al

OREGONATOR = al.Model.parse("""
    x' = s*(y + x*(1 - q*x - y)); y' = (z - (1 + x)*y)/s; z' = w*(x - z)
    s = 77.27; q = 8.375e-6; w = 0.161; x(0) = 1; y(0) = 2; z(0) = 3
""")
TIMES, SWEEP = np.arange(0, 361.0, 30), np.linspace(0.15, 0.17, 256)
FILE_TIMES = np.linspace(0, 100, 101)
ATOL_PER_RTOL = (1, 1e-2, 1e-4)


def peer_run(runner, times, share, tolerance, sweep=None):
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = tolerance, share * tolerance
    runner.integrator.maximum_num_steps = 10**6

    def once(w=None):
        runner.reset()
        if w is not None:
            runner["w"] = w
        return np.asarray(runner.simulate(0, times[-1], len(times)))[:, 1:]

    return once if sweep is None else lambda: np.array([once(w) for w in sweep])


def race(ours, path, names, times, reference, bound, relative, sweep=None):
    """Return our best time and the peer's."""

    def theirs(share):
        runner = roadrunner.RoadRunner(str(path))
        runner.timeCourseSelections = ["time", *names]
        return partial(peer_run, runner, times, share, sweep=sweep)

    engines = {"ours": ours} | {share: theirs(share) for share in ATOL_PER_RTOL}
    runs = {}
    for name, make in engines.items():
        try:
            runs[name] = matched(make, reference, bound, relative, loosest=1e-2)[0]
        except RuntimeError:
            if name == "ours":
                raise
    best = best_times(runs, rounds=5)
    return best.pop("ours"), min(best.values(), default=np.inf)


def oregonator(folder):
    path = Path(folder) / "oregonator.xml"
    OREGONATOR.save(path)

    def one(tolerance):
        return lambda: al.simulate(OREGONATOR, t=TIMES, rtol=tolerance).values

    def many(tolerance):
        return lambda: al.ensemble(OREGONATOR, t=TIMES, parameters={"w": SWEEP}, rtol=tolerance, threads=1).values

    reference = al.simulate(OREGONATOR, t=TIMES, rtol=1e-12, method="LSODA").values
    compare("Oregonator, one run", *race(one, path, "xyz", TIMES, reference, 1e-4, True), 2)
    compare(
        f"Oregonator, {len(SWEEP)} values of w", *race(many, path, "xyz", TIMES, many(1e-12)(), 1e-4, True, SWEEP), 5
    )


def first_runs(path):
    """Return how long each takes to load a file that it has not seen and run it, at its default tolerances."""
    began = time.perf_counter()
    model = al.Model.load(path)
    al.simulate(model, t=FILE_TIMES)
    middle = time.perf_counter()
    roadrunner.RoadRunner(str(path)).simulate(0, FILE_TIMES[-1], len(FILE_TIMES))
    return model, (middle - began, time.perf_counter() - middle)


def later_runs(path, model):
    """The bound is 1e-5 of each state's largest value."""
    runner = roadrunner.RoadRunner(str(path))
    concentrations = set(runner.model.getFloatingSpeciesIds() + runner.model.getBoundarySpeciesIds())
    reference = al.simulate(model, t=FILE_TIMES, rtol=1e-12).values
    names = []
    for state, start in zip(model.states, reference[0], strict=True):
        is_concentration = state.name in concentrations and not np.isclose(runner[state.name], start, atol=0)
        names.append(f"[{state.name}]" if is_concentration else state.name)

    def ours(tolerance):
        return lambda: al.simulate(model, t=FILE_TIMES, rtol=tolerance).values

    return race(ours, path, names, FILE_TIMES, reference, 1e-5 * abs(reference).max(axis=0) + 1e-12, False)


def files(folder):
    models, firsts, laters = {}, [], []
    for path in sorted(Path(folder).glob("*.xml")):
        try:
            models[path], times = first_runs(path)
            firsts.append(times)
        except (al.AlleeError, RuntimeError) as error:
            row(path.name, f"left out: {str(error)[:60]}")
    for path, model in models.items():
        try:
            times = later_runs(path, model)
        except RuntimeError as error:
            row(path.name, f"left out of the later runs: {str(error)[:60]}")
        else:
            laters += [times] if times[1] < np.inf else []
    for name, pairs in (("loading and the first run", firsts), ("a later run", laters)):
        wins = sum(ours < theirs for ours, theirs in pairs)
        compare(f"{name}, median of {len(pairs)}", *map(statistics.median, zip(*pairs, strict=True)), 1)
        row("", f"faster on {wins} of them")


def main():
    heading(f"Stiff runs, against libroadrunner {roadrunner.__version__}")
    print_processor()
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    warnings.simplefilter("ignore", al.ModelWarning)
    with tempfile.TemporaryDirectory() as folder:
        oregonator(folder)
    for folder in sys.argv[1:]:
        files(folder)


if __name__ == "__main__":
    main()
