"""The time from a slider's move to its new picture and table. Run: python benchmarks/explore.py"""

import statistics
import time

from _timing import heading, row

import allee_sym as al


def redraw_seconds(model: al.Model) -> list[float]:
    """Move each slider to two values that have not been seen, so that no result is cached."""
    explorer, times = al.explore(model), []
    for slider in explorer.sliders.values():
        home = slider.value
        for factor in (0.87, 1.13):
            start = time.perf_counter()
            slider.value = round(home * factor / slider.step) * slider.step
            times.append(time.perf_counter() - start)
            assert explorer.equilibria is not None
        slider.value = home
    return times


def main() -> None:
    heading("Sliders")
    for name in al.models.__all__:
        times = redraw_seconds(getattr(al.models, name))
        row(name, f"median {statistics.median(times):.2f} s, worst {max(times):.2f} s", "under 0.3 s", max(times) < 0.3)


if __name__ == "__main__":
    main()
