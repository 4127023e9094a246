"""LaTeX compiles, stays on the page, keeps the author's notation, and says no more than is known."""

import csv
import io
import re
from html.parser import HTMLParser

import pytest
import sympy as sp
from helpers import FOOD_CHAIN, by_name, compiled, needs_tex

import allee_sym as al
from allee_sym.documents.markup._abbreviations import Abbreviations
from allee_sym.model.display._display import Formula
from allee_sym.model.display._printers import Style

WEAK = al.models.weak_allee
WORDY = al.Model.parse(
    "prey' = growth*prey*(1 - prey/capacity) - attack*prey*hunter/(1 + handling*prey)\n"
    "hunter' = gain*attack*prey*hunter/(1 + handling*prey) - death*hunter - crowding*hunter^2",
    name="long names",
)


def overfull(fragment, folder, options=""):
    """Compile a fragment with the packages that its first line asks for."""
    path, packages = folder / "paper.tex", fragment.splitlines()[0].removeprefix("% Needs ")
    text = f"\\documentclass[{options}]{{article}}{packages}\n\\begin{{document}}\n{fragment}\\end{{document}}"
    path.write_text(text, "utf-8")
    return re.findall("Overfull.*", compiled(path))


@needs_tex
@pytest.mark.parametrize("model", [WEAK, al.models.leslie_gower_allee], ids=by_name)
def test_a_catalogue_report_compiles_and_stays_on_the_page(model, tmp_path):
    """benchmarks/reports.py compiles the whole catalogue."""
    report = al.report(model, check=model is WEAK, full=True, timeout=8)
    assert not re.findall("Overfull.*", compiled(report.save(tmp_path / "report.tex")[0]))
    assert not overfull(report.to_latex(standalone=False), tmp_path)


@needs_tex
@pytest.mark.parametrize(
    "model", [al.models.leslie_gower_allee, WORDY, al.Model.parse(FOOD_CHAIN, name="food chain")], ids=by_name
)
def test_tables_theorems_and_displays_stay_on_an_articles_page(model, tmp_path):
    found = al.equilibria(model, timeout=8)
    displays = [model, al.jacobian(model), found[-1].jacobian, al.nullclines(model), found[-1].charpoly]
    pieces = [al.latex(found, "table"), al.latex(found, "theorem"), *(al.latex(each, "display") for each in displays)]
    assert not overfull("".join(pieces), tmp_path)


@needs_tex
def test_audits_and_thresholds_stay_on_the_page(tmp_path):
    audit, found = al.audit(al.papers.claims("javidi")), al.thresholds(al.equilibria(WEAK)[2])
    assert not overfull(al.latex(audit, "table") + al.latex(audit, "theorem") + al.latex(found, "theorem"), tmp_path)


@needs_tex
def test_a_narrow_column_can_be_asked_for(tmp_path):
    found = al.equilibria(al.models.leslie_gower_allee)
    pieces = (al.latex(found, form, line_width=22) for form in ("table", "theorem"))
    assert not overfull("".join(pieces), tmp_path, "twocolumn")


@pytest.mark.parametrize("tight", [False, True])
def test_putting_the_named_parts_back_gives_the_formula(tight):
    e = al.equilibria(al.Model.parse(FOOD_CHAIN))[-1]
    originals = [*e.point.values(), e.trace, e.det, *e.jacobian]
    names = Abbreviations("Q", Style())
    names.survey([Formula((each,)) for each in originals], 12)
    short = [names.fitted(Formula((each,)), 12, tight).parts[0] for each in originals]
    meanings = dict(each.parts for each in names.definitions(12))
    values = {symbol: sp.Rational(index + 2, 7) for index, symbol in enumerate(e.model.parameters)}
    assert len(meanings) > 5
    for original, formula in zip(originals, short, strict=True):
        while formula.has(*meanings):
            formula = formula.xreplace(meanings)
        assert complex(formula.xreplace(values)) == pytest.approx(complex(original.xreplace(values)))


def test_a_repeated_part_is_written_once_under_a_letter_that_is_free():
    Q, *others = sp.symbols("Q a:j")
    text = al.latex(sum(others) / (1 + Q * sum(others)) + sp.exp(sum(others)) * sum(others) ** 2, "display")
    assert text.count("a + b + c") == 1 and "Z_{1} = a + b + c" in text


def test_equations_keep_the_order_and_the_brackets_that_the_author_wrote():
    model = al.Model.parse("N' = r*N*(N/A - 1)*(1 - N/K) - q*E*N + m")
    assert r"r N \left(\frac{N}{A} - 1\right) \left(1 - \frac{N}{K}\right) - q E N + m" in al.latex(model)


def test_in_a_sympy_model_parameters_come_before_states():
    assert r"C_{2} X Y - b Y" in al.latex(WEAK)


def test_an_author_can_name_symbols():
    names = {"C2": r"\gamma", WEAK["K"]: "K^{*}"}
    assert al.latex(WEAK["C2"] * WEAK["K"] ** 2, names=names) == r"\gamma \left(K^{*}\right)^{2}"
    found = al.equilibria(WEAK)
    for text in (al.latex(found, names=names), al.latex(found, "table", names=names)):
        assert r"\gamma" in text and "C_{2}" not in text
    assert r"\gamma" in sp.latex(found, symbol_names={WEAK["C2"]: r"\gamma"})
    with pytest.raises(al.UnknownNameError, match='Did you mean "C2"'):
        al.latex(found, names={"c2": "c"})


def test_an_authors_names_reach_a_reports_figure():
    report = al.report(al.models.strong_allee, check=False)
    assert report._figures(report._named({"X": "N"}))["phase_line"].axes[0].get_xlabel() == "$N$"


def test_a_theorem_states_its_hypotheses_and_its_excluded_cases():
    text = al.latex(al.equilibria(al.models.harvested_allee), "theorem")
    assert r"\beta > -1" in text and r"\alpha_{1} \left(E + d_{0}\right) = \gamma" in text
    assert "There is no other feasible equilibrium" in text


def test_a_theorem_does_not_call_an_incomplete_list_complete():
    text = al.latex(al.equilibria(al.Model.parse("x' = a - x*exp(x) - x^3")), "theorem")
    assert "There may be other" in text and "There is no other" not in text


def test_a_theorem_of_existence_is_true_where_a_coordinate_reaches_zero():
    text = al.latex(al.equilibria(al.Model.parse("x' = r*x*(1 - x/K) - h*x"))[1], "theorem")
    assert "is an equilibrium with ${x > 0}$ if and only if ${h < r}$" in text


def test_an_audit_shows_a_claim_with_its_hypotheses_and_all_its_parts():
    claim = al.Claim("c", WEAK, "a > b", given="a > 2*b", also=[al.Claim("d", WEAK, "K > 1")])
    assert "If a > 2*b, then a > b. Also: K > 1" in al.audit([claim]).to_text()


def test_an_implication_within_a_conjunction_has_brackets():
    a, b = sp.symbols("a b")
    assert r"\left(a > 1 \Rightarrow b > 1\right)" in al.latex((a > b) & sp.Implies(a > 1, b > 1))


def test_no_two_symbols_are_typeset_alike():
    (point,) = al.equilibria(al.Model.parse("x' = 1 - λ*x"))
    assert al.latex(point.charpoly) == r"\lambda_{0} + \lambda"
    with pytest.raises(al.ModelError, match="both a and b"):
        al.latex(WEAK, names={"a": "b"})


def test_only_a_proved_claim_becomes_a_theorem():
    e = al.equilibria(WEAK)[2]
    claim = al.Claim("one", e, e.det < 0, correction=al.Claim("correction", e, e.det > 0))
    before, theorem = al.latex(claim, "theorem").split(r"\begin{theorem}")
    assert "fails at" in before and "(one, corrected)" in theorem and "> 0" in theorem


@pytest.mark.parametrize(
    "options", [{"form": "tabel"}, {"form": "table"}, {"form": "theorem"}, {"standalon": True}, {"line_width": 3}]
)
def test_a_form_or_option_that_does_not_apply_is_refused(options):
    with pytest.raises(al.AlleeError):
        al.latex(WEAK, **options)


TITLE = r"50% <b>of</b> $x_1 \input{no} & β #1 ~ é Ж ≤ `a` a--b"


@pytest.fixture(scope="module")
def odd_report():
    x, rate, accented = sp.Symbol("x_%&"), sp.Symbol(r"\input{no}#<i>"), sp.Symbol("été")
    return al.report(al.Model({x: rate - accented * x}, values={rate: 1, accented: 1}, name=TITLE), check=False)


@needs_tex
@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_and_titles_stay_text_in_latex(odd_report, tmp_path):
    assert "Output written" in compiled(odd_report.save(tmp_path / "report.tex")[0])
    assert r"50\% \textless{}b" in odd_report.to_latex() and r"\input" not in odd_report.to_latex()


def test_names_and_titles_stay_text_in_markdown(odd_report):
    text = odd_report.to_markdown()
    assert text.startswith(r"# 50% &lt;b&gt;of&lt;/b&gt; \$x\_1 \\input\{no\} &amp; β \#1") and "<" not in text


def test_names_and_titles_stay_text_in_html(odd_report):
    tags, words = set(), []
    reader = HTMLParser()
    reader.handle_starttag, reader.handle_data = lambda tag, _: tags.add(tag), words.append
    reader.feed(odd_report.to_html())
    assert words.count(TITLE) == 2 and {"math", "img"} <= tags and not tags & {"b", "i", "script"}


def test_names_and_titles_stay_text_in_csv():
    audit = al.audit([al.Claim("=1+1", WEAK, WEAK["K"] > 1, text=f'"{TITLE}",\n')])
    _, row = csv.reader(io.StringIO(audit.to_csv()))
    assert row[:3] == ["'=1+1", "refuted", f'"{TITLE}",\n']
    run = al.simulate(al.Model({"@x,y": 1}), {"@x,y": 0}, [2])
    assert list(csv.reader(io.StringIO(run.to_csv()))) == [["t", "'@x,y"], ["2", "2"]]
