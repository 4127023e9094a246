import json

import pytest
import sympy as sp
from helpers import compiled, needs_tex

import allee_sym as al

MODEL = al.models.weak_allee


@pytest.fixture(scope="module")
def report():
    return al.report(MODEL, full=True)


def results():
    symbolic, numeric = al.equilibria(MODEL), al.equilibria(MODEL.at(MODEL.values))
    checks = al.crosscheck(numeric.model)
    claim = al.Claim("stable", symbolic[2], symbolic[2].stable)
    claims = [claim, claim.verify(), al.audit([claim])[0], symbolic[0].normal_form]
    return [
        MODEL,
        al.nullclines(MODEL),
        symbolic,
        symbolic[2],
        numeric,
        numeric[2],
        al.simulate(MODEL),
        checks,
        *claims,
    ]


def test_every_result_typesets_itself():
    for result in results():
        assert al.latex(result) == sp.latex(result)
        assert result._repr_latex_() == f"$\\displaystyle {al.latex(result)}$"
        assert "object at" not in repr(result)


@needs_tex
def test_every_results_latex_compiles(tmp_path):
    body = "\n".join(f"\\[{al.latex(each)}\\]" for each in [*results(), al.jacobian(MODEL), MODEL.values])
    path = tmp_path / "results.tex"
    path.write_text(f"\\documentclass{{article}}\\usepackage{{amsmath}}\\begin{{document}}{body}\\end{{document}}")
    assert "Output written" in compiled(path)


@pytest.mark.parametrize(
    ("name", "typeset"),
    [
        ("C1", "C_{1}"),
        ("alpha1", r"\alpha_{1}"),
        ("β", r"\beta"),
        ("harm", r"\mathit{harm}"),
        ("C2hat", r"\hat{C}_{2}"),
        ("a1_2", "a_{1,2}"),
        ("k_on", r"k_{\mathit{on}}"),
    ],
)
def test_names_typeset_as_a_paper_would_have_them(name, typeset):
    assert al.latex(sp.Symbol(name)) == typeset


def test_the_text_report_holds_the_whole_analysis(report):
    text = report.to_text()
    for expected in ("X = b/C2", "if C2*K > b", "if A*C2*(C2*K - 2*b) < b**2", "(1, 3/8)", "unstable focus", "agree"):
        assert expected in text
    assert report.ok


def test_the_json_report_reads_back(report):
    data = json.loads(report.to_json())
    assert al.Model.parse(data["model"]["text"]) == MODEL
    assert data["symbolic"]["equilibria"][2]["exists"] == "C2*K > b"
    point = data["numeric"]["equilibria"][2]
    assert (point["approx"], point["kind"], point["stable"]) == ({"X": 1, "Y": 0.375}, "unstable focus", False)
    assert data["numeric"]["complete"] and data["numeric"]["crosscheck"]["ok"]


def test_saving_writes_the_figure_beside_the_document(report, tmp_path):
    document, picture, *_ = report.save(tmp_path / "new" / "my report.md")
    assert f"]({picture.name})" in document.read_text() and picture.read_bytes().startswith(b"\x89PNG")
    with pytest.raises(al.UnsupportedError, match="Cannot tell the format"):
        report.save(tmp_path / "report.docx")
    with pytest.raises(al.FileError, match="Cannot write"):
        report.save(document / "inside.tex")


def test_a_model_without_values_gets_a_figure_at_values_that_are_picked(tmp_path):
    report = al.report(al.Model.parse("x' = r*x*(1 - x/K)"), check=False)
    document, _ = report.save(tmp_path / "report.tex")
    assert "picked for illustration" in document.read_text() and report.numeric is None


def test_giving_some_values_keeps_the_rest_symbolic():
    partial = al.report(MODEL, {"K": 2}, check=False, timeout=4)
    assert MODEL["K"] not in partial.symbolic.model.parameters
    assert partial.numeric.interior[0].kind == "stable focus"
