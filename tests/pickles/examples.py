"""One example of each type that users can hold, made with the public API alone.

Run as a script with a release on the path, it writes that release's pickles into a folder, with what each printed.
"""

import json
import pickle
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import sympy as sp

import allee_sym as al

parse = al.Model.parse
x, y, a = sp.symbols("x y a")
WEAK = al.models.weak_allee
LOGISTIC = al.models.logistic_prey
BUDWORM = parse("u' = r*u*(1 - u/q) - u^2/(1 + u^2); r = 0.5, q = 10; init u = 1")
HERD = parse("x' = x*(1 - x) - sqrt(x)*y; y' = y*(sqrt(x) - s); s = 0.5")
CYCLING = WEAK.at(WEAK.values, K=4)


def interior(model):
    return al.equilibria(model).interior[0]


def raised(call):
    try:
        call()
    except al.AlleeError as error:
        return error
    raise AssertionError("nothing was raised")


def claims():
    e = interior(WEAK)
    correction = al.Claim("corrected", e, e.stable, given="C2*K < 2*b")
    return [
        al.Claim("det", e, e.det > 0, text="It is no saddle"),
        al.Claim("stable", e, e.stable, correction=correction),
    ]


def fitted():
    return al.fit(parse("N' = r*N"), {"t": [0, 1, 2, 3], "N": [1, 2.1, 3.9, 8]})


def shown(report):
    report.to_markdown()
    return report


def reproduction_number():
    result = al.reproduction_number(parse("I' = b*I*(1 - I) - g*I"), ["I"])
    repr(result)  # its display solves the model
    return result


def diagram():
    return al.bifurcations(WEAK, {"K": (0.5, 3.2)})


def regimes():
    return al.regimes(BUDWORM, {"r": (0.1, 1), "q": (1, 12)})


EXAMPLES = {
    "model": lambda: parse("x' = r*x*(1 - x/K)*(x - A)\nreal A\nassume A < K\nr = 0.5\ninit x = 1", name="Allee"),
    "model_at_values": lambda: WEAK.at(K=4, A="b/2"),
    "model_from_sympy": lambda: al.Model({x: sp.Piecewise((a - x, x > 0), (0, True)) + sp.sin(sp.Symbol("t"))}),
    "values": lambda: WEAK.values,
    "nullclines": lambda: al.nullclines(WEAK),
    "first_integrals": lambda: al.first_integrals(al.models.lotka_volterra),
    "equilibria": lambda: al.equilibria(al.models.weak_allee_pesticide),
    "equilibria_implicit": lambda: al.equilibria(BUDWORM, feasible=False),
    "equilibria_with_a_special_case": lambda: al.equilibria(parse("x' = x*(1 - x - a*y); y' = y*(1 - y - b*x)")),
    "equilibria_at_values": lambda: al.equilibria(BUDWORM.at(BUDWORM.values)),
    "equilibria_with_logs": lambda: al.equilibria(parse("N' = p*N*exp(-N/c) - d*N")),
    "equilibria_with_roots": lambda: al.equilibria(HERD.at(HERD.values)),
    "equilibria_by_intervals": lambda: al.equilibria(parse("x' = exp(-x) - x"), box={"x": (0, 5)}),
    "equilibria_of_patches": lambda: al.equilibria(
        al.patches(parse("x' = x*(1 - x)*(x - 0.3)"), "chain 4", migration=0.05)
    ),
    "continuum": lambda: al.equilibria(parse("S' = -b*S*I; I' = b*S*I - g*I")),
    "interior": lambda: al.equilibria(WEAK).interior,
    "equilibrium": lambda: interior(WEAK),
    "equilibrium_replaced": lambda: interior(WEAK).replace(stable="K < 3"),
    "starred": lambda: interior(WEAK).starred,
    "counts": lambda: interior(BUDWORM).counts,
    "point": lambda: interior(WEAK).point,
    "digits": lambda: interior(CYCLING).approx(digits=30),
    "enclosed_root": lambda: interior(parse("x' = exp(-x) - x")).point[x],
    "polynomial_root": lambda: interior(parse("x' = a - x - z; y' = x - b*y; z' = y - z")).eigenvalues,
    "level_set": lambda: al.equilibria(parse("S' = I - b*S*I; I' = b*S*I - I"), totals=True),
    "count": lambda: interior(BUDWORM).count <= 3,
    "undecided": lambda: al.equilibria(HERD)[0].stable,
    "singular_point": lambda: al.equilibria(parse("x' = x - a*x*y/(x + y); y' = y*(x/(x + y) - 1/2)")).singular[0],
    "kind": lambda: interior(CYCLING).kind,
    "normal_form": lambda: al.equilibria(WEAK)[0].normal_form,
    "proof": lambda: al.verify(interior(WEAK), "X < K"),
    "refutation": lambda: al.verify(interior(WEAK), interior(WEAK).stable),
    "claim": lambda: claims()[1],
    "finding": lambda: al.audit(claims())["stable"],
    "audit": lambda: al.audit(claims()),
    "dynamics": lambda: al.dynamics(parse("N' = r*N*(1 - N/K) - h*N")),
    "property": lambda: al.dynamics(LOGISTIC).globally_stable(interior(LOGISTIC)),
    "steps": lambda: al.dynamics(LOGISTIC).globally_stable(interior(LOGISTIC)).proof,
    "proved_property": lambda: al.verify(LOGISTIC, al.dynamics(LOGISTIC).bounded),
    "scaling": lambda: al.nondimensionalize(WEAK),
    "reproduction_number": reproduction_number,
    "perron_root": lambda: (
        al.reproduction_number(
            parse("x' = a*x + y - 3*x; y' = b*y + x + z - 3*y; z' = c*z + y - 3*z"), ["x", "y", "z"]
        ).value
    ),
    "thresholds": lambda: al.thresholds(interior(WEAK)),
    "starred_threshold": lambda: al.thresholds(interior(BUDWORM))[0].starred,
    "no_thresholds": lambda: al.thresholds(al.equilibria(WEAK)[0]),
    "bifurcation": lambda: diagram().points[0].kind,
    "special_point": lambda: diagram().points[-1],
    "branch": lambda: diagram().branches[0],
    "diagram": diagram,
    "diagram_without_points": lambda: al.bifurcations(parse("x' = a - x"), {"a": (1, 2)}),
    "diagram_traced": lambda: al.bifurcations(parse("x' = x*(r*exp(-x) - 1)"), {"r": (0.5, 2)}),
    "diagram_with_cycles": lambda: al.bifurcations(WEAK, {"K": (3, 3.2)}).cycles,
    "regimes": regimes,
    "traced_regimes": lambda: al.regimes(BUDWORM, {"r": (0.1, 1), "q": (1, 12)}, method="numerical"),
    "region": lambda: regimes().regions[0],
    "curve": lambda: regimes().curves[0],
    "crosscheck": lambda: al.crosscheck(BUDWORM, samples=1),
    "report": lambda: shown(al.report(BUDWORM, check=False)),
    "report_with_theorems": lambda: shown(al.report(al.models.strong_allee, check=False, full=True)),
    "run": lambda: al.simulate(BUDWORM, t=[0, 1, 2]),
    "runs": lambda: al.ensemble(BUDWORM, {"u": [0.5, 5]}, [0, 1, 2]),
    "random_runs": lambda: al.stochastic(
        BUDWORM, {"u": 1}, 2, runs=3, noise={"u": 0.1}, extinct_below={"u": 0.01}, seed=1
    ),
    "recurrence": lambda: al.recurrence(WEAK),
    "function": lambda: al.lambdify(WEAK),
    "cycles": lambda: al.cycles(CYCLING),
    "cycle": lambda: al.cycles(CYCLING)[0],
    "basins": lambda: al.basins(WEAK, {"X": np.array([0.5, 2]), "Y": np.array([0, 1])}),
    "fates": lambda: al.fates(BUDWORM, {"u": 1}, {"r": np.array([0.2, 0.9])}, {"low": "u < 2", "high": "u >= 2"}),
    "tips": lambda: al.tipping(BUDWORM, {"u": 0.5}, {"r": (0.3, 0.7)}),
    "fit": fitted,
    "sensitivity": lambda: al.sensitivity(BUDWORM, "u", {"r": (0.3, 0.7), "u": (1, 2)}, t=5, samples=16),
    "parse_error": lambda: raised(lambda: parse("x' = x +")),
    "name_error": lambda: raised(lambda: WEAK["k"]),
    "simulation_error": lambda: raised(lambda: al.simulate(parse("x' = x^2; init x = 1"), t=[0.5, 2])),
}


def use(example):
    """Look at everything, so that whatever is computed on first use is in the pickle too."""
    is_result = "allee" in type(example).__module__ and not isinstance(example, sp.Basic)
    names = [name for name in dir(example) if is_result and not name.startswith("_")]
    for name in names:
        with suppress(al.AlleeError):
            getattr(example, name)
    return repr(example)


def write(folder):
    printed = {}
    for name, make in EXAMPLES.items():
        example = make()
        use(example)
        try:
            data = pickle.dumps(example, protocol=4)
            printed[name] = repr(pickle.loads(data))
        except (TypeError, AttributeError, pickle.PicklingError):
            print(f"{name} does not pickle in this release")
        else:
            (folder / f"{name}.pickle").write_bytes(data)
    (folder / "printed.json").write_text(json.dumps(printed, indent=1) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
