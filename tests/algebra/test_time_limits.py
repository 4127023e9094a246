import subprocess
import sys

import flint
import pytest
import sympy as sp
from helpers import RING_OF_FOUR

import allee_sym as al
from allee_sym.algebra.runtime import _limits


def test_at_the_limit_the_list_is_marked_incomplete_with_the_cause():
    with pytest.warns(al.IncompleteWarning, match="time limit of 0.5 s"):
        eqs = al.equilibria(al.Model.parse(RING_OF_FOUR), timeout=0.5)
    assert not eqs.complete and "Raise the timeout" in eqs.reason
    assert "There is no" not in repr(eqs)


def test_what_was_found_before_the_limit_is_kept():
    predated = "\n".join(line + " - x0*z" * line.startswith("x0") for line in RING_OF_FOUR.splitlines())
    factored = "\n".join(line.replace("= ", "= z*(") + f") - (1 - z)*{line[:2]}" for line in predated.splitlines())
    with pytest.warns(al.IncompleteWarning):
        eqs = al.equilibria(al.Model.parse(factored + "\nz' = z*(1 - z)"), timeout=2)
    assert set(eqs[0].point.values()) == {0}


def test_a_function_with_no_partial_answer_raises():
    with pytest.raises(TimeoutError, match=r"Eliminating all states but x0 reached its time limit of 0\.3 s"):
        al.eliminant(al.Model.parse(RING_OF_FOUR), "x0", timeout=0.3)


def test_a_bad_timeout_is_refused():
    with pytest.raises(al.AlleeError, match="timeout must be"):
        al.equilibria(al.models.weak_allee, timeout=-1)


def test_the_worker_process_gives_the_same_answers_as_a_direct_call():
    u, v = flint.fmpq_mpoly_ctx.get(("v", 2), "lex").gens()
    with _limits.time_limit(60, "A test"):
        content, pairs = _limits.engine_call("factor", (u - v) ** 2 * (u / 3 + 1), heavy=True)
        low, high = _limits.engine_call("real_root_balls", flint.fmpq_poly([-2, 0, 1]), 200, heavy=True)
    assert (content, sorted(map(str, pairs))) == (flint.fmpq(1, 3), ["[v0 + 3, 1]", "[v0 - v1, 2]"])
    with flint.ctx.workprec(400):
        assert high.contains(flint.arb(2).sqrt()) and high.rad() < 1e-55 and low < 0


def test_a_engine_call_that_would_run_for_hours_is_killed(monkeypatch):
    started = []
    popen = subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    gens = flint.fmpq_mpoly_ctx.get(("v", 6), "lex").gens()
    dense = (sum(gens) + 1) ** 9
    with pytest.raises(al.TimeLimitError), _limits.time_limit(0.5, "A test"):
        _limits.engine_call("resultant", dense + gens[1], dense * gens[0] + gens[2] ** 3 + gens[0] ** 7, 0, heavy=True)
    assert [process.poll() is not None for process in started] == [True]


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        f"import allee_sym as al\nprint(al.equilibria(al.Model.parse({RING_OF_FOUR!r}), timeout=2).complete)"
    )
    assert subprocess.run([sys.executable, script], capture_output=True, text=True, check=True).stdout == "False\n"


def test_a_condition_that_runs_out_of_time_is_undecided_and_not_false():
    e = al.equilibria(al.models.weak_allee).interior[0]
    vars(e)["_timeout"] = 0
    assert e.stable not in (sp.true, sp.false)
    with pytest.raises(al.UndecidedError, match="time limit"):
        bool(e.stable)


def test_sympy_is_interrupted_although_it_never_looks_at_the_clock():
    endless = (sum(sp.symbols("z:12")) + 1) ** 60
    with pytest.raises(al.TimeLimitError, match="A test reached its time limit"), _limits.time_limit(0.1, "A test"):
        sp.expand(endless)


def test_crosscheck_counts_the_search_for_equilibria_in_its_time():
    result = al.crosscheck(al.Model.parse(RING_OF_FOUR), timeout=0.3)
    assert not result.ok and "crosscheck reached its time limit of 0.3 s" in result.reason


def factored_by_the_worker():
    u, v = flint.fmpq_mpoly_ctx.get(("v", 2), "lex").gens()
    with _limits.time_limit(60, "A test"):
        return sorted(str(each) for each, _ in _limits.engine_call("factor", u * u - v * v, heavy=True)[1])


def start_python_with(code, folder, monkeypatch):
    (folder / "sitecustomize.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", str(folder))


@pytest.mark.parametrize("banner", ["print('Welcome')", "import os; os.write(1, b'no line end')"])
def test_the_worker_survives_a_banner(banner, tmp_path, monkeypatch):
    start_python_with(banner, tmp_path, monkeypatch)
    assert factored_by_the_worker() == ["v0 + v1", "v0 - v1"]


def test_the_worker_finds_libraries_where_its_parent_does(tmp_path, monkeypatch):
    start_python_with("import sys; sys.path[:] = [p for p in sys.path if 'packages' not in p]", tmp_path, monkeypatch)
    assert factored_by_the_worker() == ["v0 + v1", "v0 - v1"]


@pytest.mark.parametrize(
    ("code", "cause"),
    [("import sys; sys.modules['flint'] = None", "import of flint halted"), ("import os; os._exit(7)", "status 7")],
)
def test_a_worker_that_dies_is_reported_with_its_cause(code, cause, tmp_path, monkeypatch):
    start_python_with(code, tmp_path, monkeypatch)
    with pytest.raises(al.AlleeError, match=cause):
        factored_by_the_worker()
