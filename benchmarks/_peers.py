"""Time the product beside a peer, in one run and at matched error."""

import platform
import time

import llvmlite.binding as llvm
import numpy as np
from _timing import row

from allee_sym.numerics.compiler import vector_width

TOLERANCES = 10 ** -np.arange(2, 13.01, 0.25)


def print_processor():
    row("processor", f"{llvm.get_host_cpu_name()} ({platform.machine()}), vectors of {64 * vector_width()} bits")


def matched(make, reference, bound, relative=False, loosest=1e-4):
    """Return a run at the loosest tolerance that meets the bound, with that tolerance. A peer may give up at some."""
    for tolerance in TOLERANCES[TOLERANCES < 1.01 * loosest]:
        run = make(tolerance)
        try:
            found = run()
        except RuntimeError:
            continue
        wanted = reference[: len(found)]
        if (abs(found - wanted) <= bound * (abs(wanted) if relative else 1)).all():
            return run, tolerance
    raise RuntimeError("no tolerance meets the bound")


def best_times(runs, rounds):
    """Take turns, so that a slow spell of the machine falls on all alike."""
    best = dict.fromkeys(runs, np.inf)
    for _ in range(rounds):
        for name, run in runs.items():
            began = time.perf_counter()
            while True:
                start = time.perf_counter()
                run()
                best[name] = min(best[name], time.perf_counter() - start)
                if time.perf_counter() - began > 0.02:
                    break
    return best


def compare(name, ours, theirs, target):
    measured = f"{theirs / ours:,.2f}x: {1000 * ours:,.3f} ms against {1000 * theirs:,.3f} ms"
    row(name, measured, f"at least {target:,}x" if target else "", theirs / ours >= target)
