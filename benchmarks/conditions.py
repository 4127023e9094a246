"""Are the conditions right, short and quick? Run: python benchmarks/conditions.py models.json

The file lists models. Each has an `id`, its `text`, `equilibria` (for each `support`, a list of the positive states, a
paper's `exists` and `stable`) and `samples` (`parameters`, and the `point` and `stable` of each equilibrium there).
"""

import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

import sympy as sp
from _timing import heading, row

import allee_sym as al

SHORT_ENOUGH = 60  # characters; or else twice the paper's


def support(equilibrium: al.Equilibrium) -> set[str]:
    return {state.name for state, value in equilibrium.point.items() if value != 0}


def is_short(conditions: list[sp.Basic], published: str) -> bool:
    return min(len(str(each)) for each in conditions) <= max(SHORT_ENOUGH, 2 * len(published))


def is_right(found: al.Equilibria, sample: dict) -> bool:
    """Each support has as many points as the conditions say, and each point is stable where they say so."""
    model = found.model
    values = {model[name]: sp.Rational(str(value)) for name, value in sample["parameters"].items()}
    left = list(sample["equilibria"])
    for family in found:
        own = []
        for each in left:
            place = values | {model[name]: sp.Float(value) for name, value in each["point"].items()}
            if {name for name, value in each["point"].items() if value} == support(family) and all(
                abs(complex((formula - state).xreplace(place))) <= 1e-6 * place[state]
                for state, formula in family.point.items()
                if formula != 0
            ):
                own.append(each)
                verdict = family.starred.stable.xreplace(place)
                if verdict in (sp.true, sp.false) and bool(verdict) != each["stable"]:
                    return False
        if bool(family.occurs.xreplace(values)) != bool(own):
            return False
        left = [each for each in left if each not in own]
    return not left


def measure(case: dict) -> dict:
    model, solve = al.Model.parse(case["text"]), al.equilibria
    start = time.perf_counter()
    found = solve(model)
    conditions = [(support(each), each.occurs, each.stable, each.starred.stable) for each in found]
    seconds = time.perf_counter() - start
    published = {frozenset(each["support"]): each for each in case["equilibria"]}
    return {
        "seconds": seconds,
        "complete": found.complete,
        "right": all(is_right(found, sample) for sample in case["samples"]),
        "short": all(
            is_short([occurs], paper["exists"]) and (paper["stable"] is None or is_short(stable, paper["stable"]))
            for states, occurs, *stable in conditions
            for paper in [published[frozenset(states)]]
        ),
    }


def main(path: str) -> None:
    cases = json.loads(Path(path).read_text("utf-8"))
    heading("Conditions as a paper prints them")
    results = []
    for case in cases:
        done = subprocess.run([sys.executable, __file__], input=json.dumps(case), capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        results.append(result := json.loads(done.stdout))
        faults = [f"not {name}" for name in ("complete", "right", "short") if not result[name]]
        row(case["id"], f"{result['seconds']:.2f} s", ", ".join(faults))
    good = sum(all(each.values()) for each in results)
    median, worst = (summary(each["seconds"] for each in results) for summary in (statistics.median, max))
    row("complete, right and short", f"{good} of {len(results)}", "all but one", good >= len(results) - 1)
    row("median model", f"{median:.2f} s", "under 1 s", median < 1)
    row("slowest model", f"{worst:.1f} s", "under 15 s", worst < 15)


if __name__ == "__main__":
    main(sys.argv[1]) if sys.argv[1:] else print(json.dumps(measure(json.load(sys.stdin))))
