"""Fits recover known parameters from data that scipy made."""

import json

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit
from scipy.special import erf

import allee_sym as al
from allee_sym.cli import main

PREDATION = al.Model.parse("u' = (a - b*v)*u\nv' = (d*u - c)*v")
TRUTH = {"a": 0.6, "b": 0.003, "c": 0.9, "d": 0.002}
TIMES = np.arange(0, 20, 0.5)
U, V = solve_ivp(
    lambda _, z: [(0.6 - 0.003 * z[1]) * z[0], (0.002 * z[0] - 0.9) * z[1]],
    (0, 20),
    [300, 60],
    t_eval=TIMES,
    rtol=1e-11,
).y
LOGISTIC = al.Model.parse("N' = r*N*(1 - N/K)")


def logistic(t, r, capacity, start):
    return capacity / (1 + (capacity / start - 1) * np.exp(-r * t))


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_parameters_are_recovered_with_no_guess_and_with_gaps(scale):
    data = pd.DataFrame({"Year": TIMES + 1950, "Prey": U, " V ": np.where(np.arange(40) % 3, V, np.nan)})
    found = al.fit(PREDATION, data, columns={"u": "prey"}, scale=scale)
    assert dict(found.values) == pytest.approx({PREDATION[k]: v for k, v in TRUTH.items()}, rel=1e-5)
    assert found.predict([1951, 1950])["v"] == pytest.approx([V[2], 60], rel=1e-5)
    assert al.simulate(found.model, t=TIMES)["u"] == pytest.approx(U, rel=1e-4)


def test_gradient_matching_comes_close_without_integrating():
    found = al.fit(PREDATION, {"t": TIMES, "u": U, "v": V}, method="gradient", scale="log")
    assert [found.values[name] for name in TRUTH] == pytest.approx(list(TRUTH.values()), rel=1e-2)


def test_estimates_and_errors_match_a_fit_of_the_closed_form():
    noisy = logistic(TIMES, 0.5, 800, 20) + np.random.default_rng(1).normal(0, 10, 40)
    best, covariance = curve_fit(logistic, TIMES, noisy, (0.5, 800, 20))
    found = al.fit(LOGISTIC, {"t": TIMES, "N": noisy})
    assert [found.values["r"], found.values["K"], found.initial["N"]] == pytest.approx(best, rel=1e-5)
    assert [found.errors[name] for name in "rKN"] == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-3)
    assert len(al.plot.fit(found).lines) == 2


def test_an_unobserved_state_hides_one_combination_until_something_is_fixed():
    with pytest.warns(al.FitWarning, match="cannot separate the start of v, b"):
        found = al.fit(PREDATION, {"t": TIMES, "u": U}, scale="log")
    assert (found.values["b"] * found.initial["v"], found.errors["b"]) == (pytest.approx(0.18, rel=1e-4), np.inf)
    held = al.fit(PREDATION, {"t": TIMES, "u": U}, scale="log", fixed={"b": 0.003})
    assert (held.initial["v"], held.unidentified) == (pytest.approx(60, rel=1e-4), ())


CLEAN = "t,N\n0,20.5\n1,33\n2,52.25\n3,NA\n4,127.5\n6,272\n8,466.5\n12,729\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, **options):
    path = tmp_path / "data.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    found = al.fit(LOGISTIC, path, method="gradient", **options)
    return found.t.tolist(), np.nan_to_num(found.observed["N"], nan=-1).tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        GERMAN,
        ("sep=;\nZählung; 2019\n;\n" + GERMAN).encode("cp1252"),
        "Counts at the lake, 1999\n# made, by hand\n\n" + CLEAN.replace("\n4", "\n,\n\n4") + "\nSource: a notebook\n",
        CLEAN.replace("t,N", ' Time , " n " \n(days),(count)').replace("NA", ""),
        CLEAN.replace("t,N", "t,N\ndays,voles"),
        CLEAN.replace("t,N", "# t,N").replace("NA", "#N/A"),
        CLEAN.replace("\n", ",seen twice,,\n").replace("N,seen twice", "N,note"),
        CLEAN.replace("20.5", '"20,5"')
        .replace("52.25", '"52,25"')
        .replace("127.5", '"127,5"')
        .replace("466.5", '"466,5"'),
    ],
)
def test_a_spreadsheets_file_reads_as_the_clean_one(tmp_path, content):
    assert read(tmp_path, content) == ([0, 1, 2, 3, 4, 6, 8, 12], [20.5, 33, 52.25, -1, 127.5, 272, 466.5, 729])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace(".", ","), "3 cells under 2 names"),
        ('t,N\n0,900\n1,"1,200"\n2,"1,500"\n', "decimals or thousands"),
        ("t;N\n0;900\n1;1.200\n2;1.500\n", "decimals or thousands"),
        (GERMAN.replace("52,25", "52.25"), "line 4"),
        (CLEAN.replace("33", "about 33"), "line 3"),
        (CLEAN.replace("t,N", "t,N,N"), "2 columns"),
        (CLEAN.replace("t,N", "t,count"), "No column"),
        (CLEAN.replace("\n1,", "\n,"), "no time"),
        (CLEAN.replace("t,N\n", ""), "header"),
        (",N\n1,5\n2,6\n3,7\n", "row numbers"),
        ("t;N\n0;950\n1;1,200\n2;2,400\n", "decimals or thousands"),
        (CLEAN.replace("\n2,", "\n#DIV/0!,"), "line 4"),
        (CLEAN.replace("33", "10²"), "line 3"),
        ("t N M\n0 1 2\n1   5\n2 3 4\n3 4 5\n", "line 3: a cell is missing"),
        ("t,N,M\n0,<1,<1\n1,2,3\n2,3,4\n3,4,5\n", "line 2"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_an_ambiguous_file_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(al.AlleeError, match=cause):
        read(tmp_path, content)


def test_a_first_row_of_gaps_is_still_the_start(tmp_path):
    assert read(tmp_path, "t,M,N\n0,NA,NA\n1,NA,3\n2,NA,8\n3,NA,20\n4,NA,31\n")[0] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("data", "doubt"),
    [
        ({"t": TIMES, "day": 2 * TIMES, "u": U, "v": V}, 'If "day" is time'),
        ({"age": TIMES, "u": U, "v": V}, '"age" was taken'),
        ({"t": TIMES, "u": U, "v_obs": V}, "v has no data, and v_obs went unused"),
        ({"t": TIMES, "u": U, "v": np.where(TIMES == 3, -999, V)}, "v has the value -999"),
    ],
)
def test_a_table_that_may_not_mean_what_it_says_gets_a_warning(data, doubt):
    with pytest.warns(al.FitWarning, match=doubt):
        al.fit(PREDATION, data, fixed=TRUTH | {"u": 300, "v": 60})


def test_the_fitted_model_keeps_the_phase_of_its_forcing():
    times = TIMES[:12] + 2.5
    found = al.fit(al.Model.parse("N' = r*cos(t)*N"), {"t": times, "N": np.exp(0.5 * np.sin(times))})
    assert al.simulate(found.model, t=1).final["N"] == pytest.approx(np.exp(0.5 * np.sin(3.5)), rel=1e-5)


@pytest.mark.parametrize("content", ["t;N\n0;20.5\n1;1,200\n2;1,500.5\n", "t;N\n0;20,5\n1;1.200\n2;1.500,5\n"])
def test_a_number_with_both_marks_shows_which_is_the_decimal_one(tmp_path, content):
    assert read(tmp_path, content)[1] == [20.5, 1200, 1500.5]


def test_the_decimal_mark_can_be_given(tmp_path):
    assert read(tmp_path, "t;N\n0;900\n1;1.200\n2;1.500,5\n", decimal=",")[1] == [900, 1200, 1500.5]


def test_the_command_fits_a_file(tmp_path, capsys):
    (tmp_path / "m.model").write_text(LOGISTIC.to_text())
    pd.DataFrame({"Count": logistic(TIMES, 0.5, 800, 20), "Day": TIMES}).to_csv(tmp_path / "d.csv", index=False)
    options = [
        "--time",
        "day",
        "--columns",
        "N=Count",
        "--at",
        "K=800",
        "--format",
        "json",
        "--plot",
        str(tmp_path / "f.png"),
    ]
    assert main(["fit", str(tmp_path / "m.model"), str(tmp_path / "d.csv"), *options]) == 0
    assert json.loads(capsys.readouterr().out)["values"] == pytest.approx({"K": 800, "r": 0.5})
    assert (tmp_path / "f.png").stat().st_size > 5000


def test_a_population_that_dies_out_within_the_data_still_gives_errors():
    days = np.arange(14.0)
    counts = np.maximum(2 - days / 4, 0) ** 2 * (1 + 0.01 * np.cos(3 * days))
    result = al.fit(al.Model.parse("x' = -k*sqrt(x)"), {"t": days, "x": counts})
    assert result.values["k"] == pytest.approx(0.5, abs=0.01) and 0 < result.errors["k"] < 0.01


def test_scipy_integrates_the_sensitivities_of_a_model_that_cannot_be_compiled():
    """x = x(0) + a*(t erf t + (exp(-t^2) - 1)/sqrt(pi)) is linear in its unknowns, so the errors are a regression's."""
    days = np.arange(8.0)
    columns = np.column_stack([np.ones(8), days * erf(days) + (np.exp(-(days**2)) - 1) / np.sqrt(np.pi)])
    counts = columns @ [3, 2] + 0.1 * np.cos(3 * days)
    numbers, (ssr,), *_ = np.linalg.lstsq(columns, counts, rcond=None)
    result = al.fit(al.Model({sp.Symbol("x"): sp.Symbol("a") * sp.erf(sp.Symbol("t"))}), {"t": days, "x": counts})
    assert [result.initial["x"], result.values["a"]] == pytest.approx(numbers, rel=1e-5)
    assert list(result.errors.values()) == pytest.approx(
        np.sqrt(np.linalg.inv(columns.T @ columns).diagonal() * ssr / 6), rel=1e-4
    )
