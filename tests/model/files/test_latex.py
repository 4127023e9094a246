"""Equations as papers typeset them, each beside the same model typed as text."""

import pytest
from helpers import CATALOGUE, by_name

import allee_sym as al

SAME = {
    r"\text{Prey:} \dot x = -x": "x' = -x",
    r"\frac{dN}{dt} = rN\left(1-\frac{N}{K}\right).": "N' = r*N*(1 - N/K)",
    r"\dot N = rN e^{-aN} - \delta N": "N' = r*N*exp(-a*N) - delta*N",
    r"\dot{N}_1 = r_1N_1 - \alpha_{12}N_1N_2, \quad \dot N_2 = -N_2": "N_1' = r_1*N_1 - alpha_12*N_1*N_2; N_2' = -N_2",
    r"\begin{cases} x'(t) = x(t)(a - y(t)) \\ y'(t) = y\{x - d\} \end{cases}": "x' = x*(a - y); y' = y*(x - d)",
    r"\epsilon\dfrac{\mathrm{d}x}{\mathrm{d}\tau} = \sqrt x - x^2y": "x' = (sqrt(x) - x^2*y)/epsilon",
    r"\dot N = rN\ln\frac KN - 2.5\times 10^{-3}N": "N' = r*N*log(K/N) - 0.0025*N",
    r"\dot x = rx - h(x) \\ h(x) = \begin{cases} 0 & x < T \\ qx & \text{otherwise}\end{cases}": (
        "x' = r*x - (0 if x < T else q*x)"
    ),
    "\\begin{align}\n\\dot S &= \\Lambda - \\beta SI \\label{s}\\\\ % births\n\\dot I &= \\beta SI \\nonumber\\\\\n"
    "&\\quad - (\\mu + \\gamma)I\n\\end{align}\nbeta = 2": (
        "S' = Lambda - beta*S*I; I' = beta*S*I - (mu + gamma)*I; beta = 2"
    ),
}


@pytest.mark.parametrize("latex", SAME)
def test_latex_means_what_the_text_does(latex):
    assert al.Model.parse(latex) == al.Model.parse(SAME[latex])


def test_a_whole_paper_gives_its_equations_values_and_start(tmp_path):
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document} Prey $x$ grow at $r = 1.5$ from $x(0) = 2$, in $n = 40$ ponds."
        r"\[ \frac{dx}{dt} = rx\Bigl(1 - \frac xK\Bigr) \] \input{more} \end{document}"
    )
    assert al.Model.load(tmp_path / "paper.tex") == al.Model.parse("x' = r*x*(1 - x/K); r = 1.5; init x = 2")


@pytest.mark.parametrize("model", CATALOGUE, ids=by_name)
def test_the_packages_own_latex_reads_back(model):
    def plain(rates):
        return [each.xreplace({s: type(s)(s.name.replace("_", "")) for s in each.free_symbols}) for each in rates]

    read = al.Model.parse(al.latex(model))
    assert all(a.equals(b) for a, b in zip(plain(read.rhs), plain(model.rhs), strict=True))


@pytest.mark.parametrize(
    ("latex", "message"),
    [
        (r"\dot N = rN/Kx", r"column 10.*two ways.*\\frac"),
        ("\\dot x = -x \\\\\n\\dot y = f(x)", "line 2.*f has no formula"),
        (r"\dot x = x^23", r"Write \{23\}"),
        (r"\dot x = ax(t-\tau)", "delay"),
        (r"\dot x = \sum_i a_i x", "Write every one out"),
        (r"\ddot x = -x", "second derivative"),
        (r"\dot x = ex - e^{-x}", "exponential, or a power of the parameter e"),
        (r"\dot x = \sin x y", "how far the argument"),
        (r"\dot x = \growth x", "growth.*not known"),
        (r"\dot x = x(a - x", "never closed"),
    ],
)
def test_what_is_ambiguous_gets_its_place_and_fix(latex, message):
    with pytest.raises(al.ParseError, match=message):
        al.Model.parse(latex)
