import _thread
import multiprocessing
import signal
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import sympy as sp

import allee_sym as al

x, r, K = sp.symbols("x r K")
LOGISTIC = al.Model({x: r * x * (1 - x / K)}, values={r: 1, K: 10})
STARTS = {"X": np.linspace(0, 4, 101), "Y": 1}


def run_weak_allee(**options):
    return al.ensemble(al.models.weak_allee, STARTS, [3, 50], pulses={9: {"Y": "Y/2"}}, stop="Y < 1e-9", **options)


def assert_identical(first, second):
    for name in ("values", "end_time", "ok", "stopped"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))


def test_starts_and_parameters_broadcast():
    starts, capacities, times = np.array([0, 1, 20.0])[:, None], np.array([5, 10.0]), np.array([0, 1, 2.5, 4])
    runs = al.ensemble(LOGISTIC, {x: starts}, times, parameters={K: capacities})
    assert (runs[x].shape, runs.final["x"].shape, runs.ok.shape) == ((3, 2, 4), (3, 2), (3, 2))
    grown = starts[..., None] * np.exp(times)
    np.testing.assert_allclose(runs[x], grown / (1 + (grown - starts[..., None]) / capacities[:, None]), rtol=1e-7)
    assert not runs[x][0].any()


def test_an_empty_batch_and_a_single_run_keep_their_shapes():
    assert al.ensemble(LOGISTIC, {x: []}, [1, 2])[x].shape == (0, 2)
    assert al.ensemble(LOGISTIC, {x: 1}, [1, 2])[x].shape == (2,)


def test_a_failed_run_has_its_reason_and_spoils_no_other():
    model = al.Model({x: x**2 - 1})
    runs = al.ensemble(model, {x: [1, 3, 0.5, np.nan, -1, 1]}, [0.1, 5])
    assert runs.ok.tolist() == [True, False, False, False, False, True]
    for reason, phrase in zip(runs.reason, ["", "blows up", "reaches zero", "finite", "not negative", ""], strict=True):
        assert phrase in reason and bool(reason) == bool(phrase)
    np.testing.assert_allclose(runs.end_time[:3], [5, np.log(2) / 2, np.arctanh(0.5)], rtol=1e-6)
    np.testing.assert_array_equal(runs.final[x], [1, np.nan, np.nan, np.nan, np.nan, 1])
    assert np.isfinite(runs[x][:3, 0]).all() and "4 failed" in repr(runs)


@pytest.mark.parametrize("options", [{"chunk": 1}, {"chunk": 37, "threads": 1}, {"threads": 3}], ids=str)
def test_results_do_not_depend_on_chunks_or_threads(options):
    assert_identical(run_weak_allee(**options), run_weak_allee(threads=1))


def test_results_do_not_depend_on_the_executor():
    expected = run_weak_allee(threads=1)
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        for executor in (threads, processes):
            assert_identical(run_weak_allee(executor=executor), expected)


def test_a_dask_cluster_gives_the_same_results():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "processes": True,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert_identical(run_weak_allee(executor=client, chunk=16), run_weak_allee(threads=1))
        study = partial(al.sensitivity, al.models.weak_allee, "X", {"K": (2, 5)}, t=5, samples=64)
        np.testing.assert_array_equal(study(executor=client).values, study().values)
        assert any(client.run(lambda: "allee_sym.numerics.kernels._kernel" in __import__("sys").modules).values())


def test_progress_is_reported(capsys):
    seen = []
    run_weak_allee(chunk=40, threads=1, progress=lambda done, total: seen.append((done, total)))
    assert seen == [(40, 101), (80, 101), (101, 101)] and capsys.readouterr().err == ""
    run_weak_allee(progress=True)
    assert "101 of 101 runs" in capsys.readouterr().err


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_hours_of_work_and_leaves_no_thread(threads, request):
    # A shell starts a background job with Ctrl-C ignored, and the work would then go on for its hours.
    request.addfinalizer(
        partial(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
    )
    model, starts = al.models.lotka_volterra, {"x": np.linspace(1, 5, 100_000)}
    al.ensemble(model)
    before = threading.active_count()
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        al.ensemble(model, starts, [1e5], threads=threads)
    timer.join()
    assert threading.active_count() <= before


def test_results_convert_to_pandas_and_xarray():
    pytest.importorskip("pandas"), pytest.importorskip("xarray")
    runs = al.ensemble(LOGISTIC, {x: 1}, [0, 1], parameters={K: [5, 10]})
    frame, dataset = runs.to_pandas(), runs.to_xarray()
    assert list(frame.columns) == ["x", "K", "ok"] and frame.loc[(1, 1.0), "x"] == runs.final[x][1]
    assert dataset["x"].dims == ("batch_0", "t") and dataset["K"].values.tolist() == [5, 10]
    run = al.simulate(LOGISTIC, {x: 1}, [0, 1])
    assert run.to_pandas().loc[1.0, "x"] == run.to_xarray()["x"].sel(t=1) == run.final[x]


def test_a_missing_library_names_the_command_that_adds_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"needs pandas.*pip install .allee-sym\[tables\]"):
        al.simulate(LOGISTIC, {x: 1}).to_pandas()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"initial": {x: [1, 2]}, "parameters": {K: [1, 2, 3]}}, r"x has shape \(2,\), K has shape \(3,\)"),
        ({"initial": {x: 1}, "parameters": {K: [1, -2]}}, "K = -2, but parameters are positive"),
        ({"initial": {x: np.nan}}, "must be finite"),
        ({"initial": {x: 1}, "t": [2, 1]}, "must be sorted"),
        ({"initial": {x: np.ones(10**6)}, "t": 100}, r"such as \[100\] for the end alone"),
        ({"initial": {x: 1}, "threads": 0}, "threads must be"),
        ({"initial": {x: 1}, "executor": 4}, "executor must be"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(al.ModelError, match=message):
        al.ensemble(LOGISTIC, **arguments)
