import pytest
import sympy as sp

import allee_sym as al

HARVESTED = """\
# One statement a line, in any order.
W' = W*(W - beta)*(1 - W) - alpha*W*V/(1 + alpha1*W)
dV/dt = gamma*W*V/(1 + alpha1*W) - loss*V
loss = d0 + E              # an expression: an abbreviation
alpha = 0.1                # a number: a reference value
real beta
assume -1 < beta <= 1
init W = 0.7, V = 1.2
"""


def rate(text):
    return al.Model.parse(f"x' = {text}").rhs[0]


def test_every_kind_of_statement_is_read():
    model = al.Model.parse(HARVESTED)
    catalogued = al.models.harvested_allee
    assert all(sp.expand(a - b) == 0 for a, b in zip(model.rhs, catalogued.rhs, strict=True))
    assert model.parameters == catalogued.parameters
    assert model.values == {"alpha": sp.Rational(1, 10)}
    assert model.initial == {"W": sp.Rational(7, 10), "V": sp.Rational(6, 5)}
    assert [a.subs(model["beta"], -1) for a in model.assumptions] == [False, True]


def test_the_order_of_statements_does_not_matter():
    first, second, *rest = HARVESTED.splitlines()[1:]
    assert al.Model.parse("\n".join([*reversed(rest), first, second])) == al.Model.parse(HARVESTED)


@pytest.mark.parametrize("name", ["E", "I", "S", "N", "O", "Q", "beta", "gamma", "lambda", "deg", "pi", "β", "real"])
def test_every_name_is_an_ordinary_name(name):
    model = al.Model.parse(f"x' = -{name}*x\n{name} = 2\ninit x = 1")
    assert model.parameters == (sp.Symbol(name),)
    assert al.simulate(model, t=1).final["x"] == pytest.approx(0.1353352832366)


x, a, b = sp.symbols("x a b")


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("-x^2", -(x**2)),
        ("a^b^2", a ** (b**2)),
        ("x**-1", 1 / x),
        ("a/b*x", a * x / b),
        ("a - b - x", a - b - x),
        ("2x^2", 2 * x**2),
        ("(a + b)(1 - x)", (a + b) * (1 - x)),
        ("1e-3*x(t)", x / 1000),
        ("a×x² − b·x", a * x**2 - b * x),
        ("½x", x / 2),
        ("b*(x/b)ᵃ + x²ᵃ", b * (x / b) ** a + x ** (2 * a)),
        ("2·10⁻³·x²·3", 3 * x**2 / 500),
        ("k_{max}*x", sp.Symbol("k_max") * x),
        ("-(a + x)*(b + x)", sp.Mul(-1, a + x, b + x)),
        ("exp(-x) + ln(a) + max(a, x)", sp.exp(-x) + sp.log(a) + sp.Max(a, x)),
    ],
)
def test_arithmetic_has_its_usual_meaning(text, meaning):
    assert rate(text) == meaning


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("x' = x\ny' = y\ndx/dt = 1", 3, "a second equation for x; the first is on line 1"),
        ("\nx' = r*(1 - x", 2, 'the bracket opened at "\\(1 - x" is never closed'),
        ("x' = x)", 1, "no opening one"),
        ("x' = b(1 - x)", 1, 'reads as a function call.*Write "b\\*\\(1 - x\\)"'),
        ("x' = r*x\nr = 0,5", 2, 'Write "0.5"'),
        ("x' = r*x\n\nr = -0.1", 3, 'positive by default. Add the line "real r"'),
        ("x' = A - K*x\nassume A < K\nA = 2\nK = 1", 3, "breaks the assumption A < K"),
        ("x' = K - x\nk = 2", 2, 'appears in no equation. Did you mean "K"'),
        ("x' = a\na = b + 1\nb = 2*a", 3, "in terms of itself"),
        ("x' = -x\nx = 1", 2, 'write "init x = 1"'),
        ("x' = -x\ninit y = 1", 2, "not a state"),
        ("x' = -x\ninit x = -1", 2, "non-negative"),
        ("x' = 1/2x", 1, "two ways"),
        ("x' = a b", 1, 'write "a\\*b"'),
        ("x' = -x(t - 1)", 1, "delay"),
        ("x' = x/0", 1, "division by zero"),
        ("x' = x +", 1, "something is missing"),
        ("x' = 9^9^9", 1, "exponent is larger"),
        ("x' = " + "(" * 10_000 + "x", 1, "nested more than"),
        ("x' = r*x\nr = 2·5", 2, "a decimal or a product"),
        ("x' = r*x\nr = 3×10−4", 2, "lost its superscript"),
        ("x' = x*(1 - x)   (2a)", 1, "looks like a label"),
        ("x' = x*e^(-x)", 1, 'Write "exp'),
        ("x' = r*(x* − x)", 1, "starred name"),
        ("x' = sin(2πt)", 1, "after the π"),
        ("N' = rN - aNP; P' = baNP - mP", 1, "read as one name"),
        ("x' = rx(1 - x)", 1, 'or "r\\*x\\*'),
        ("N_1' = 1 - N₁", 1, "typeset alike"),
        ("x' = r(t)*x", 1, "r has no equation"),
        ("x' = log10(x)", 1, "no function log10"),
        ("x' = √x", 1, "Write sqrt"),
        ("x' = t\nreal t", 2, "t is time"),
        ("x' = -x\nassume x > -1", 2, "about parameters only"),
        ("t' = 1", 1, "is time"),
        ("# nothing", None, "no equation"),
    ],
)
def test_a_mistake_gets_its_line_and_cause(text, line, message):
    with pytest.raises(al.ParseError, match=message) as caught:
        al.Model.parse(text)
    assert caught.value.line == line
    assert line is None or f"line {line}:" in str(caught.value)


def test_newtons_dot_is_a_derivative():
    assert al.Model.parse("ẋ = -x\nṄ = x") == al.Model.parse("x' = -x; N' = x")


def test_a_value_that_only_an_assumption_or_a_start_uses_is_kept():
    model = al.Model.parse("x' = a - x\nassume a < b\nb = 2, x0 = 3\ninit x = x0")
    assert (model.values, model.initial) == ({"b": 2}, {"x": 3})


def test_text_is_never_evaluated(tmp_path):
    target = tmp_path / "touched"
    with pytest.raises(al.ParseError):
        al.Model.parse(f"x' = open({str(target)!r}, 'w')")
    hostile = sp.Symbol(f"open({str(target)!r}, 'w')")
    assert al.simulate(al.Model({x: -hostile * x}), {x: 1}, 1, parameters={hostile: 0}).final[x] == 1
    assert not target.exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_reads_the_same_in_any_unicode_encoding(tmp_path, encoding):
    path = tmp_path / "prey.model"
    path.write_bytes(HARVESTED.replace("\n", "\r\n").encode(encoding))
    model = al.Model.load(path)
    assert (model, model.name) == (al.Model.parse(HARVESTED), "prey")


def test_a_legacy_code_page_passes_in_a_comment_only(tmp_path):
    path = tmp_path / "old.model"
    path.write_bytes("# Pérez\nx' = -x".encode("cp1252"))
    assert al.Model.load(path).rhs == (-x,)
    path.write_bytes("x' = -x\ny' = µ*y".encode("cp1252"))
    with pytest.raises(al.ParseError, match=r"old\.model, line 2: .*UTF-8"):
        al.Model.load(path)


def test_a_missing_file_is_an_os_error(tmp_path):
    with pytest.raises(OSError, match="Cannot read the model file"):
        al.Model.load(tmp_path / "absent.model")
