"""Prove or refute the theorems in a JSON file of cases, and time each.

Each case has an "id", a model's "text", a "theorem", "of" (a state, or the states that are positive at an equilibrium),
"given" (a condition or null), and its "truth".
"""

import argparse
import json
import statistics
import time
from pathlib import Path

import sympy as sp

import allee_sym as al


def property_of(model: al.Model, case: dict) -> al.Property:
    found = al.dynamics(model)
    if case["theorem"] == "extinct":
        return found.extinct(case["of"])
    if case["theorem"] == "globally_stable":
        return found.globally_stable(
            [e for e in al.equilibria(model) if [x.name for x in model.states if e.point[x] != 0] == case["of"]][-1]
        )
    return getattr(found, case["theorem"])


def hypotheses(text: str | None) -> list[str] | bool:
    return (
        [part.strip() for part in text.strip().removeprefix("(").removesuffix(")").split(") & (")]
        if text and "&" in text
        else text or True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], help="run the cases whose ids hold one of these")
    parser.add_argument("--conditions", action="store_true", help="also find each condition, with no hypothesis given")
    options = parser.parse_args()
    outcomes, seconds = [], []
    for case in json.loads(options.cases.read_text(encoding="utf-8")):
        if not any(each in case["id"] for each in options.only):
            continue
        sp.core.cache.clear_cache()
        start, model = time.perf_counter(), al.Model.parse(case["text"])
        claim = property_of(model, case)
        verdict = al.verify(model, claim, hypotheses(case["given"]))
        seconds.append(time.perf_counter() - start)
        outcomes.append((case["truth"], str(verdict.status)))
        is_expected = (verdict.status == "proved") == case["truth"]
        print(f"{case['id']:34}{seconds[-1]:6.2f} s  {'' if is_expected else 'UNEXPECTED: '}{verdict!r}", flush=True)
        if options.conditions:
            start = time.perf_counter()
            shown = repr(claim)
            print(f"{'':34}{time.perf_counter() - start:6.2f} s  {shown}", flush=True)
    for truth, label in ((True, "true"), (False, "false")):
        counts = ", ".join(f"{outcomes.count((truth, each))} {each}" for each in ("proved", "refuted", "undecided"))
        print(f"{label} cases: {counts}")
    print(f"median {statistics.median(seconds):.2f} s (target 2 s), worst {max(seconds):.2f} s (target 20 s)")


if __name__ == "__main__":
    main()
