"""What any release pickled loads whole, and today's pickles name no private path and need no solving."""

import copy
import dataclasses
import io
import json
import pickle
import subprocess
import sys
from functools import cache
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from pickles.examples import EXAMPLES, WEAK, interior, parse

import allee_sym as al
from allee_sym._stored import Stored
from allee_sym.analysis.solvers import Finder

HERE = Path(__file__).parent
STORED = sorted(HERE.glob("version_*/*.pickle"))


@cache
def example(name):
    return EXAMPLES[name]()


def reloaded(value):
    return pickle.loads(pickle.dumps(value))


def public_fields(value):
    """Every public attribute that is not a method, as text."""
    if not isinstance(value, Stored) or isinstance(value, sp.Basic):
        return {}
    found = {}
    for name in (each for each in dir(value) if not each.startswith("_")):
        try:
            field = getattr(value, name)
        except al.AlleeError as error:
            field = error
        if isinstance(field, Stored) or not callable(field):
            found[name] = repr(field)
    return found


class Recorder(pickle.Unpickler):
    def __init__(self, data):
        super().__init__(io.BytesIO(data))
        self.named = set()

    def find_class(self, module, name):
        self.named.add(f"{module}.{name}")
        return super().find_class(module, name)


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_pickle_prints_as_it_did_and_can_be_used_and_stored_again(path):
    loaded = pickle.loads(path.read_bytes())
    printed = json.loads((path.parent / "printed.json").read_text())[path.stem]
    if isinstance(loaded, al.Model) and "Piecewise" in printed:  # cases now print as model text has them
        assert parse(printed) == parse(repr(loaded))
    else:
        assert repr(loaded) == printed
    assert public_fields(reloaded(loaded)) == public_fields(loaded)


def test_every_example_is_stored_in_the_current_version():
    assert {path.stem for path in HERE.glob(f"version_{al.pickles.VERSION}/*.pickle")} == set(EXAMPLES)


@pytest.mark.parametrize("name", ["version_1/report", "version_1/model", "version_2/report"])
def test_a_pickle_loads_before_the_package_is_imported(name):
    code = (
        "import pickle, sys; pickle.load(open(sys.argv[1], 'rb')); import allee_sym; print(allee_sym.report.__name__)"
    )
    done = subprocess.run([sys.executable, "-c", code, HERE / f"{name}.pickle"], capture_output=True, text=True)
    assert done.stdout.strip() == "report", done.stderr


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_result_comes_back_whole_by_public_names_and_without_solving(name, monkeypatch):
    original = example(name)
    recorder = Recorder(pickle.dumps(original))
    with monkeypatch.context() as patch:
        patch.setattr(Finder, "run", lambda _: pytest.fail("the model was solved again"))
        loaded = recorder.load()
        assert repr(loaded) == repr(original)
    named = {each for each in recorder.named if each.startswith(("allee_sym", "flint"))}
    assert named and named <= {"allee_sym.pickles.restore", f"allee_sym.{type(original).__name__}"}
    assert type(loaded).__name__ == type(original).__name__
    assert public_fields(loaded) == public_fields(original)


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name.startswith(("equilibria", "continuum"))])
def test_fields_that_were_not_yet_computed_can_be_computed_after_loading(name):
    loaded = reloaded(EXAMPLES[name]())
    for index in (0, len(loaded) // 2, -1):
        assert public_fields(loaded[index]) == public_fields(example(name)[index])


def test_every_kind_of_result_has_a_form_that_holds_all_its_fields():
    def descendants(cls):
        return {each for child in cls.__subclasses__() for each in (child, *descendants(child))}

    forms = {form.cls: form for form in al.pickles._forms()}
    results = {cls for cls in descendants(Stored) if dataclasses.is_dataclass(cls) and "allee_sym" in cls.__module__}
    assert len(results) > 25
    for cls in results:
        blank = object.__new__(cls)
        vars(blank).update(dict.fromkeys((field.name for field in dataclasses.fields(cls)), ()))
        vars(blank).update(arcs=())
        needed = {field.name.lstrip("_") for field in dataclasses.fields(cls)}
        assert needed <= set(forms[cls].fields(blank)), cls


def test_loaded_results_can_be_analysed_further():
    e = reloaded(interior(WEAK))
    assert al.verify(e, "X < K").status == "proved"
    assert len(al.thresholds(e).hopf) == 1
    assert reloaded(example("regimes")).region_at(r=0.55, q=10)._summary() == "4 equilibria; stable: u (2)"
    assert reloaded(example("function"))(X=1, Y=0, a=1, K=2, A=1)[0] == pytest.approx(0.25)
    assert np.allclose(reloaded(example("fit")).predict([2])["N"], 4, atol=0.1)


def test_a_loaded_bifurcation_point_has_every_digit():
    # The two roots meet where a^2 = 2.
    (fold,) = reloaded(al.bifurcations(parse("x' = a^2 - 2 - (x - 1)^2"), {"a": (1, 1.6)})).points
    with mpmath.workdps(200):
        assert abs(fold.approx(200)["a"] - mpmath.sqrt(2)) < mpmath.mpf(10) ** -195
    assert fold.point["a"] == sp.sqrt(2)
    with pytest.raises(al.UnsupportedError, match="digits must be"):
        fold.approx(0)


def test_a_familys_condition_keeps_its_meaning():
    """`exists` reads x > 0, but says that the cubic has a positive root, which by Descartes' rule it always has."""
    model = parse("x' = a + x - x^3")
    exists = reloaded(interior(model).exists)
    assert str(exists) == "x > 0"
    assert (al.verify(model, exists).status, al.verify(model, "x > 0").status) == ("proved", "refuted")


def test_a_list_that_ran_out_of_time_is_kept_as_it_is():
    with pytest.warns(al.IncompleteWarning):
        found = al.equilibria(al.patches(WEAK, "ring 4", migration="m"), timeout=0.05)
    loaded = reloaded(found)
    assert (loaded.complete, loaded.reason, len(loaded)) == (False, found.reason, len(found))


class Annotated(al.Claim):
    pass


def test_a_users_subclass_keeps_its_class():
    assert type(reloaded(Annotated("below K", interior(WEAK), "X < K"))) is Annotated


def test_copies_equal_their_originals():
    for name in ("model", "values", "kind", "enclosed_root", "undecided"):
        assert copy.copy(example(name)) == copy.deepcopy(example(name)) == example(name)


def test_a_pickle_from_a_later_release_is_refused_clearly():
    for version, kind in ((al.pickles.VERSION + 1, "model"), (al.pickles.VERSION, "something new")):
        with pytest.raises(al.FileError, match="later release"):
            al.pickles.restore(version, kind, {})
