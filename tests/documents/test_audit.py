import json

import pytest
import sympy as sp
from helpers import compiled, needs_tex

import allee_sym as al
from allee_sym.cli import main

# From a separate check with sympy and scipy, and by hand.
PROVED = {
    "patil": "logistic-equilibria pesticide-equilibria phase-line weak-nullcline weak-equilibria origin "
    "prey-only trace pesticide-jacobians logistic-settles every-run-settles predator-lost both-lost",
    "perez": "three-parameters degree-nine",
    "rengasyami": "alone unique-solutions equilibria euler overdose logistic-equilibria capacity unstable-origin "
    "prey-die-out settles",
    "salas": "quartic first-case bounds example half-capacity second-case negative-l at-most-four",
    "javidi": "prey-level jacobian trace-determinant positive-determinant invasion coexistence-jacobian",
}
REFUTED = {
    "patil": "determinant threshold unstable-node axial-points interior-point",
    "perez": "migration scaled-form only-origin origin-jacobian",
    "rengasyami": "damping collapse both-die-out",
    "salas": "",
    "javidi": "predator-level existence prey-only-jacobian theorem-1 theorem-2 theorem-3 never-stable",
}
E3 = al.equilibria(al.models.weak_allee).interior[0]


@pytest.mark.parametrize("paper", al.papers.NAMES)
def test_every_claim_gets_its_known_verdict_and_every_refuted_one_a_proved_correction(paper):
    result = al.audit(al.papers.claims(paper))
    expected = {
        f"{paper}/{name}": status
        for status, names in (("proved", PROVED), ("refuted", REFUTED))
        for name in names[paper].split()
    }
    assert {finding.id: finding.status for finding in result} == expected
    assert all(finding.correction.status == "proved" for finding in result if finding.status == "refuted")


@pytest.fixture(scope="module")
def own_audit():
    fixed = al.Claim("fixed", E3, E3.det > 0)
    return al.audit(
        [
            al.Claim("lemma_1", E3, E3.exists, also=[al.Claim("part", E3, "X < K")], text="50% & more"),
            al.Claim("theorem #2", E3, E3.det < 0, correction=fixed),
            al.Claim("remark", E3.model, sp.exp(E3.model["a"]) > E3.model["a"] ** 2),
        ]
    )


def test_an_audit_is_indexed_by_id_and_is_true_only_if_all_is_proved(own_audit):
    assert [finding.status for finding in own_audit] == ["proved", "refuted", "undecided"]
    assert own_audit["theorem #2"].correction.verdict and not own_audit
    assert al.audit([own_audit[0].claim])


def test_a_failure_under_pytest_shows_the_counterexample(own_audit):
    with pytest.raises(AssertionError, match=r"theorem #2 is refuted at A = 1, .*K = 2, X = 1, Y = 1/4\nremark is und"):
        own_audit.require()
    with pytest.raises(AssertionError, match="refuted at A = 1"):
        assert al.verify(E3, E3.det < 0)


def test_one_false_part_refutes_a_claim():
    claim = al.Claim("both", E3, E3.det > 0, also=[al.Claim("part", E3, E3.stable)])
    assert claim.verify().status == "refuted"


def test_a_bad_claim_is_named():
    with pytest.raises(al.ModelError, match=r'In the claim "typo".*Did you mean "K"'):
        al.audit([al.Claim("typo", E3, "k > 0")])
    with pytest.raises(al.ModelError, match="Two claims have the id"):
        al.audit([al.Claim("same", E3, E3.det > 0)] * 2)


def test_the_table_in_markdown_keeps_text_as_text(own_audit):
    assert r"| lemma\_1 | proved by algebra | 50% &amp; more |" in own_audit.to_markdown()


@needs_tex
def test_the_table_in_latex_compiles_and_stays_on_the_page(own_audit, tmp_path):
    for result in (own_audit, al.audit(al.papers.claims("javidi"))):
        assert "Overfull" not in compiled(result.save(tmp_path / "audit.tex")[0])


def test_the_command_prints_json_with_ids_and_statuses(capsys):
    assert main(["audit", "rengasyami", "--format", "json"]) == 0
    rows = {row["id"]: row for row in json.loads(capsys.readouterr().out)}
    assert rows["rengasyami/collapse"]["status"] == "refuted"
    assert rows["rengasyami/collapse"]["counterexample"]["K"] == "1/2"
    assert main(["audit", "darwin"]) == 2
