"""The report reads as the analysis section of a paper. Expected statements are derived by hand."""

import json
import pickle
import re
import shutil
from dataclasses import replace
from html.parser import HTMLParser
from types import SimpleNamespace

import pytest
from helpers import compiled, needs_tex

import allee_sym as al
from allee_sym.analysis.thresholds import _naming
from allee_sym.cli import main
from allee_sym.documents.paper import _bifurcations, _paper
from allee_sym.documents.paper._equilibria import _by_computer

PREY = al.Model.parse("x' = r*x*(1 - x/K) - a*x*y; y' = b*x*y - d*y", name="prey")
SEIR = al.Model.parse("S' = L - k*S*I - m*S; E' = k*S*I - (m + s)*E; I' = s*E - g*I")
HARVEST = "N' = r*N*(1 - N/K) - h*N"


def flat(report):
    return " ".join(report.to_text().split())


@pytest.fixture(scope="module")
def prey():
    return al.report(PREY, timeout=None)


@pytest.fixture(scope="module")
def seir():
    return al.report(SEIR, infected=["E", "I"], check=False, timeout=None)


def test_the_sections_come_in_the_fields_order(seir):
    assert re.findall("^## (.*)", seir.to_markdown(), re.MULTILINE) == [
        "The model",
        "Positivity and boundedness",
        "Equilibria",
        "The basic reproduction number",
        "Local stability",
        "Bifurcations",
        "Global dynamics",
        "Numerical illustration",
        "References",
    ]


@pytest.mark.parametrize(
    "sentence",
    [
        "all five parameters are positive",
        "The extinction equilibrium E0 = (0, 0) always exists.",
        "The predator-free equilibrium E1 = (K, 0) always exists.",
        "The coexistence equilibrium E* = (d/b, y*) exists if and only if K*b > d.",
        "y' = 0 gives x = d/b",
        "There is no other non-negative equilibrium.",
        "E0 is a saddle.",
        "E1 is locally asymptotically stable if K*b < d, and unstable if the inequality is reversed.",
        "At E1 the eigenvalues are -r and K*b - d.",
        "E1 and E* meet in a transcritical bifurcation",
        "E1 is globally asymptotically stable among positive starts if and only if K*b <= d.",
        "shows that E1 is unstable.",
        "shows that E* is absent or unstable.",
        "picked for illustration only",
        "comparisons agree",
    ],
)
def test_the_predator_prey_report_says(prey, sentence):
    assert sentence in flat(prey)


def test_an_epidemic_is_told_in_terms_of_r0(seir):
    text = flat(seir)
    assert "R0 = L*k*s/(g*m*(m + s))" in text
    assert (
        "The disease-free equilibrium E0 is globally asymptotically stable among positive starts "
        "if and only if R0 <= 1." in text
    )
    assert re.search(r"The endemic equilibrium E\* = .* exists if and only if R0 > 1\.", text)
    assert "a1*a2 - a3 > 0" in text and "Routh-Hurwitz" in text


def test_each_theorem_has_a_proof_and_each_citation_an_entry(prey, seir):
    for latex in (each.to_latex() for each in (prey, seir)):
        assert latex.count(r"\begin{theorem}") == latex.count(r"\begin{proof}") >= 5
        assert (
            set(re.findall(r"\\cite\{(.*?)\}", latex)) == set(re.findall(r"\\bibitem\{(.*?)\}", latex)) > {"allee-sym"}
        )
        assert set(re.findall(r"\\(?:eq)?ref\{(.*?)\}", latex)) <= set(re.findall(r"\\label\{(.*?)\}", latex))


def test_there_is_one_figure_for_each_regime(prey, tmp_path):
    regimes = json.loads(prey.to_json())["regimes"]
    assert [len(each["equilibria"]) for each in regimes] == [3, 2]  # with the predator, and without
    assert [each.name for each in prey.save(tmp_path / "a.md")] == [
        "a.md",
        "a-phase_portrait.png",
        "a-phase_portrait_2.png",
    ]
    assert re.search(r"Figure 2\. With .*, E1 attracts all positive starts \(Theorem \d\)", flat(prey))


def test_every_link_in_the_page_has_a_target(prey):
    links, targets, reader = set(), set(), HTMLParser()

    def note(_, attributes):
        links.update(value[1:] for name, value in attributes if name == "href")
        targets.update(value for name, value in attributes if name == "id")

    reader.handle_starttag = note
    reader.feed(prey.to_html())
    assert len(links) > 5 and links <= targets


def test_json_keeps_its_keys_and_gains_the_theorems(prey):
    data = json.loads(prey.to_json())
    assert {"model", "nullclines", "jacobian", "symbolic", "numeric"} <= set(data)
    assert [each["name"] for each in data["names"]] == ["E0", "E1", "E*"]
    (stable,) = (each for each in data["dynamics"] if each["of"] == "E*")
    assert (stable["condition"], stable["sharp"]) == ("K*b > d", True)
    assert [(each["kind"], each["equilibria"]) for each in data["thresholds"]] == [("transcritical", ["E1", "E*"])]


def test_users_give_their_own_names_and_words():
    model = al.Model.parse(HARVEST)
    text = flat(al.report(model, check=False, labels={"E*": "N_hat*", 0: "O"}, words={"E*": "fished"}))
    assert "The extinction equilibrium O = 0" in text and "The fished equilibrium N_hat*" in text
    with pytest.raises(al.UnknownNameError, match='labels has "E7"'):
        al.report(model, labels={"E7": "P"})
    with pytest.raises(al.ModelError, match="one name"):
        al.report(model, labels={"E0": "E*"})
    with pytest.raises(al.ModelError, match="dict of texts"):
        al.report(model, words=["fish"])


def test_a_users_words_stay_text():
    report = al.report(al.Model.parse(HARVEST), check=False, labels={"E*": r"\input{x}"}, words={"E0": "<script>$"})
    assert r"\input" not in report.to_latex() and "<script>" not in report.to_html()


def test_what_is_not_proved_is_no_theorem():
    text = flat(al.report(al.Model.parse("N' = r*N*(1 - N/K) - H"), check=False))
    assert "leave the non-negative orthant" in text
    assert "stay so" not in text and "is globally asymptotically stable" not in text


def test_a_centre_is_not_called_stable_or_unstable():
    text = flat(al.report(al.models.lotka_volterra, check=False))
    assert "E* is locally asymptotically" not in text and "E* is unstable" not in text
    assert "There is a periodic orbit with all its states positive." in text
    # Prey alone grow exponentially, and a cycle rules out global stability.
    assert "grow without bound" in text and "not settled" not in text


def test_an_unfinished_symbolic_list_is_not_put_down_to_intervals():
    found = al.equilibria(al.Model.parse(HARVEST))
    unfinished = SimpleNamespace(found=replace(found, complete=False, reason="it ran out of time"))
    assert "interval" not in _by_computer(unfinished)
    assert "interval" in _by_computer(SimpleNamespace(found=al.equilibria(al.Model.parse("x' = exp(-x) - x - x^3"))))


def test_limits_on_size_are_stated(monkeypatch):
    monkeypatch.setattr(_bifurcations, "_MOST_FAMILIES", 1)
    monkeypatch.setattr(_paper, "MOST_REGIMES", 1)
    text = flat(al.report(al.Model.parse("N' = N*(a - N)*(N - 2) - h*N"), check=False))
    assert "bifurcations, which were not sought" in text and "There are more regimes, which we do not draw." in text
    assert "Kuznetsov" not in text


def test_positivity_owns_that_solutions_may_not_be_unique():
    proofs = (
        al.dynamics(al.Model.parse(f"x' = x - {term}*y; y' = {term}*y - y")).positive.proof for term in ("sqrt(x)", "x")
    )
    assert ["need not be unique" in " ".join(map(str, each)) for each in proofs] == [True, False]


def test_what_does_not_finish_is_named():
    report = al.report(al.Model.parse("x' = x*(1 - x) - x*y/(a + x^2); y' = y*(b*x/(a + x^2) - d - e*y)"), timeout=0.3)
    assert report.omitted and all(each in flat(report) for each in report.omitted)
    assert "The time limit of 0.3 s was too short" in repr(report).replace("\n", " ")


def test_the_appendix_comes_on_request(prey):
    assert "Nullclines" not in prey.to_text()
    assert "Nullclines" in al.report(al.Model.parse(HARVEST), check=False, full=True).to_text()


def test_the_summary_fits_on_a_screen(prey):
    network = al.report(al.patches(al.Model.parse("x' = x*(1 - x)*(x - 0.3)"), "chain 3", migration=0.01), check=False)
    assert len(network.numeric) == 27
    assert all(len(repr(each).splitlines()) <= 60 for each in (prey, network))


def test_a_stored_report_keeps_its_theorems(prey):
    assert pickle.loads(pickle.dumps(prey)).to_latex() == prey.to_latex()


@needs_tex
def test_a_pdf_is_made_and_a_fragment_takes_the_manuscripts_numbers(prey, tmp_path):
    (pdf,) = prey.save(tmp_path / "out.pdf")
    assert pdf.read_bytes().startswith(b"%PDF") and [each.name for each in tmp_path.iterdir()] == ["out.pdf"]
    prey.save(tmp_path / "part.tex", standalone=False)
    packages = (
        r"\usepackage{amsmath,amsthm,amssymb,array,graphicx,booktabs,longtable}\newtheorem{theorem}{Theorem}[section]"
    )
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}{packages}\begin{{document}}\input{{part}}\end{{document}}"
    )
    log = [compiled(tmp_path / "paper.tex") for _ in range(2)][-1]
    assert "undefined" not in log and "Overfull" not in log
    assert r"\newlabel{the:prey:stability}{{4.1}" in (tmp_path / "paper.aux").read_text()


def test_without_tex_it_says_what_to_install(prey, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    with pytest.raises(al.MissingExtraError, match="TeX Live"):
        prey.save(tmp_path / "out.pdf")
    (tmp_path / "m.model").write_text(HARVEST)
    assert main(["analyze", str(tmp_path / "m.model"), "--no-check", "--out", str(tmp_path / "r")]) == 0
    assert "TeX Live" in capsys.readouterr().err and (tmp_path / "r" / "report.tex").exists()


def test_the_command_prints_a_summary_and_on_request_everything(tmp_path, capsys):
    (tmp_path / "m.model").write_text(HARVEST)
    command = ["analyze", str(tmp_path / "m.model"), "--no-check", "--words", "E*=fished"]
    assert main(command) == 0
    short = capsys.readouterr().out
    assert "fished" in short and "Proof." not in short and "--full" in short
    assert main([*command, "--full"]) == 0
    whole = capsys.readouterr().out
    assert whole.startswith(short[:80]) and "Proof." in whole and "Nullclines" in whole


def test_coordinates_are_given_without_a_circle():
    ross = al.Model.parse(
        "S' = L - b*S*W - m*S; I' = b*S*W - g*I; R' = c*I - m*R; V' = A - k*V*I - u*V; W' = k*V*I - u*W"
    )
    text = flat(al.report(ross, check=False, timeout=20))
    stated = text[text.index("Here") : text.index("There is no other")]
    known = set()
    for name, formula in re.findall(r"(\w)\* = (.*?)(?=\w\* = |$)", stated):
        assert set(re.findall(r"[(](\w)\*[)]", formula)) <= known
        known.add(name)
    assert "W" in known


def test_a_threshold_of_a_point_that_may_not_exist_says_so():
    # a = 1, d = 3, h = 1 and c = e/2 lie on the threshold of z, but there y* = -2.
    chain = al.Model.parse("x' = x*(1 - x - y); y' = y*(a*x - d - z); z' = z*(c*y/(1 + h*y) - e)")
    text = flat(al.report(chain, check=False))
    assert re.search(r"transcritical bifurcation at [^.]*\bh\b[^.]*, provided that", text)


def test_a_threshold_whose_kind_is_unknown_is_not_called_degenerate(monkeypatch):
    monkeypatch.setattr(_naming, "threshold_points", lambda *_, **__: iter(()))
    text = flat(al.report(al.Model.parse("N' = r*N*(1 - N/q) - N^2/(1 + N^2)"), check=False))
    assert "has a zero eigenvalue" not in text and "some possible bifurcations of" in text


def test_rates_that_blow_up_near_a_point_are_not_said_to_vanish_there():
    # y^2/x is unbounded along x = y^3.
    text = flat(al.report(al.Model.parse("x' = x*(1 - x) - x*y; y' = s*y*(1 - y/x)"), check=False))
    assert "The rates are undefined at (x, y) = (0, 0). " in text
    assert "start non-negative, where the rates are defined, stay so" in text


def test_a_bound_in_the_limit_is_used_with_a_margin(prey):
    assert "With M1 relaxed by any margin, the bounds above hold from some time on. Then for W >" in flat(prey)
