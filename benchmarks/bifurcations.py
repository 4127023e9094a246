"""Diagrams, maps and basins. Run: python benchmarks/bifurcations.py"""

import time

import numpy as np
from _timing import cold_seconds, heading, row

import allee_sym as al

SETUP = "import numpy as np, allee_sym as al\nal.bifurcations, al.regimes, al.basins, al.models"


def diagram_seconds(model: al.Model, parameter: object) -> float:
    value = model.values[parameter]
    side = (value / 10, 1) if model.assumptions and parameter.is_real else (0, 3 * value)
    start = time.perf_counter()
    al.bifurcations(model, {parameter: side})
    return time.perf_counter() - start


def main() -> None:
    heading("Bifurcations")
    assert al.bifurcations  # loads scipy, which is not what is measured
    times = {
        f"{name}, {parameter}": diagram_seconds(model, parameter)
        for name in al.models.__all__
        for model in [getattr(al.models, name)]
        for parameter in model.parameters
    }
    slowest = max(times, key=times.__getitem__)
    measured = f"median {np.median(list(times.values())):.2f} s, worst {times[slowest]:.2f} s ({slowest})"
    row(f"{len(times)} diagrams: each parameter of each model", measured, "under 1 s", times[slowest] < 1)

    seconds = cold_seconds(
        "assert al.regimes(al.models.two_patch_scaled, {'a1': (0, 1), 'm': (0, 1)}).complete", SETUP, 3
    )
    row("the two-patch map", f"{seconds:.2f} s", "under 5 s", seconds < 5)

    for name, (width, height) in {
        "two_patch_scaled": (1.2, 1.2),
        "harvested_allee": (1.2, 4),
        "weak_allee": (5, 3),
    }.items():
        grid = f"dict(zip(m.states, (np.linspace(0, {width}, 500), np.linspace(0, {height}, 500))))"
        code = f"m = al.models.{name}\nassert not al.basins(m, {grid}).unresolved.any()"
        seconds = cold_seconds(code, SETUP, 3)
        row(f"500 by 500 basins of {name}", f"{seconds:.2f} s", "under 3 s", seconds < 3)


if __name__ == "__main__":
    main()
