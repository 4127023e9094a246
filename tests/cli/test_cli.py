import csv
import json
import math
import subprocess
import sys

import pytest

import allee_sym as al
from allee_sym.cli import main


def test_the_main_job_prints_the_analysis_and_writes_latex_and_a_portrait(tmp_path):
    command = "analyze weak_allee --out report"
    result = subprocess.run(
        [sys.executable, "-m", "allee_sym", *command.split()], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    for expected in ("predator-free", "if A*C2*(C2*K - 2*b) < b**2", "(1, 3/8)", "unstable focus", "agree"):
        assert expected in result.stdout
    assert len(result.stdout.splitlines()) <= 60
    assert r"\includegraphics" in (tmp_path / "report" / "report.tex").read_text()
    assert (tmp_path / "report" / "report-phase_portrait.png").stat().st_size > 10_000


def test_a_users_file_is_analysed_as_json(tmp_path, capsys):
    path = tmp_path / "fishery.model"
    path.write_text("N' = r*N*(1 - N/K) - H\nr = 1\nK = 10")
    assert main(["analyze", str(path), "--at", "H=1.6", "--format", "json"]) == 0
    found = json.loads(capsys.readouterr().out)["numeric"]["equilibria"]
    assert [(e["point"], e["stable"]) for e in found] == [({"N": "2"}, False), ({"N": "8"}, True)]


def test_simulate_prints_csv_and_draws(tmp_path, capsys):
    path = tmp_path / "decay.model"
    path.write_text("E' = -E/tau")
    options = ["--at", "tau=5", "--init", "E=1", "--until", "10", "--points", "3", "--plot", str(tmp_path / "run.svg")]
    assert main(["simulate", str(path), *options]) == 0
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert [float(row["E"]) for row in rows] == pytest.approx([1, math.exp(-1), math.exp(-2)])
    assert "<svg" in (tmp_path / "run.svg").read_text()


def test_simulate_takes_pulses_and_stops_and_keeps_a_failed_runs_rows(tmp_path, capsys):
    path = tmp_path / "harvest.model"
    path.write_text("N' = -1; init N = 2")
    assert main(["simulate", str(path), "--pulse", "0.5:N=N+3", "--stop", "N < 1", "--points", "2"]) == 0
    assert capsys.readouterr().out.split() == ["t,N", "0,2", "4,1"]
    assert main(["simulate", str(path), "--until", "3", "--points", "4"]) == 2
    output = capsys.readouterr()
    assert output.out.split()[:3] == ["t,N", "0,2", "1,1"] and "N reaches zero at t = 2" in output.err


def test_models_lists_the_catalogue_and_prints_a_model_as_a_file(capsys):
    assert main(["models"]) == 0
    assert [line for line in capsys.readouterr().out.splitlines() if line[0] != " "] == al.models.__all__
    main(["models", "harvested_allee"])
    assert al.Model.parse(capsys.readouterr().out) == al.models.harvested_allee


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("analyze weak_alee", 'Did you mean "weak_allee"'),
        ("analyze weak_allee --at k=4", 'Did you mean "K"'),
        ("analyze weak_allee --at K", "NAME=VALUE"),
        ("analyze weak_allee --at K=1 K=2", "two values"),
        ("analyze harvested_allee --at beta=2", "breaks the assumption"),
        ("analyze broken.model", "broken.model, line 2: the bracket"),
        ("analyze forced.model", "do not depend on time"),
        ("analyze weak_allee --out broken.model", "is a file"),
        ("simulate forced.model", "no start for x"),
    ],
)
def test_bad_input_gives_one_message_and_exit_status_two(command, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "broken.model").write_text("x' = -x\ny' = (x - y")
    (tmp_path / "forced.model").write_text("x' = sin(t) - x")
    assert main(command.split()) == 2
    output = capsys.readouterr()
    assert output.out == "" and output.err.count("\n") == 1 and message in output.err


def test_a_timeout_is_reported_in_the_analysis(capsys):
    assert main(["analyze", "two_patch", "--timeout", "0"]) == 0
    assert "There may be equilibria: the search reached its time limit of 0 s" in capsys.readouterr().out


def test_importing_the_package_leaves_the_heavy_libraries_alone():
    code = "import sys, allee_sym; print(sorted({'numpy', 'scipy', 'matplotlib', 'z3'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.filterwarnings("always::allee_sym.ModelWarning")
def test_a_warning_is_one_plain_line_on_stderr(tmp_path, capsys):
    (tmp_path / "m.model").write_text("init N = 1\nN' = rN*(1 - N/2)")
    assert main(["simulate", str(tmp_path / "m.model"), "--at", "rN=1"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("allee-sym: warning: m.model, line 2: ") and '"r*N"' in line


def test_a_name_that_no_file_can_have_is_bad_input(capsys):
    assert main(["simulate", "a" * 5000]) == 2
