"""Time a piece of code in fresh interpreters, so that no cache is warm."""

import platform
import statistics
import subprocess
import sys

REPEATS = 5


def cold_seconds(code: str, setup: str = "", repeats: int = REPEATS) -> float:
    """Return the median time that `code` takes after `setup`."""
    script = f"{setup}\nimport time\n_start = time.perf_counter()\n{code}\nprint(time.perf_counter() - _start)"
    runs = (subprocess.run([sys.executable, "-c", script], capture_output=True, text=True) for _ in range(repeats))
    times = []
    for run in runs:
        if run.returncode:
            raise RuntimeError(run.stderr)
        times.append(float(run.stdout.split()[-1]))
    return statistics.median(times)


def heading(title: str) -> None:
    print(f"{title} (Python {platform.python_version()}, {platform.system()} {platform.machine()})")


def row(name: str, measured: str, target: str = "", met: bool = True) -> None:
    print(f"  {name:<46} {measured:<44} {target}{'' if met else '  MISSED'}", flush=True)
