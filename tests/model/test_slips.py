"""Likely slips open with a warning that shows their meaning, usual names are silent, and advice is safe to follow."""

import re
import warnings

import pytest
import sympy as sp
from helpers import CATALOGUE

import allee_sym as al

SLIPS = [
    ("S' = -β*S*I; I' = β*S*I − γI", "γ*I"),
    ("S' = -β*S*I; I' = β*S*I − γI; R' = γ*I", "γ*I"),
    ("S' = -β*S*I; I' = β*S*I − γ*I; R' = γI", "γ*I"),
    ("S' = μ*(1 - S) - βSI; I' = βSI − μ*I", "β*S*I"),
    ("S' = L - betaSI/N - mu*S; I' = betaSI/N - g*I", "beta*S*I"),
    ("S' = L - b*S*I - muS; I' = b*S*I - g*I", "mu*S"),
    ("S' = -βS*I; I' = βS*I - g*I", "β*S"),
    ("E' = b*I - s*E; I' = sigmaE - g*I", "sigma*E"),
    ("x' = a*x - c*x*y; y' = c*x*y - by", "b*y"),
    ("x' = a*x - b*x*y; y' = c*x*y - by", "b*y"),
    ("x' = x*(a - by); y' = y*(c*x - d)", "b*y"),
    ("x' = x*(a - b*y); y' = y*(cx - d)", "c*x"),
    ("x' = ax - b*x*y; y' = c*x*y - d*y", "a*x"),
    ("x' = x - xy; y' = xy - y", "x*y"),
    ("x' = x - a*x*y; y' = caxy - y", "c*a*x*y"),
    ("x' = x*(1 - x - ay); y' = y*(1 - y - b*x)", "a*y"),
    ("x' = x*(a - bx)", "b*x"),
    ("x' = x - x*y; y' = x*y - gammay", "gamma*y"),
    ("x' = x - x*y; y' = s*y*(1 - ny/x)", "n*y"),
    ("x' = r*x - ax^2", "a*x"),
    ("x' = r*x*exp(-ax) - x", "a*x"),
    ("x' = x - a*x*y/(1 + bx); y' = x*y - y", "b*x"),
    ("N' = rN*(1 - N/K)", "r*N"),
    ("N' = rN*(K - N)/K", "r*N"),
    ("N' = rN - a*N*P; P' = e*a*N*P - m*P", "r*N"),
    ("N' = r*N - aNP; P' = e*a*N*P - m*P", "a*N*P"),
    ("N' = N - f; P' = f - P; f = a*N*P/(1 + ahN)", "a*h*N"),
    ("N1' = r1N1*(1 - N1/K1); N2' = N1 - N2", "r1*N1"),
    ("A' = -k1*A; B' = k1*A - k2B", "k2*B"),
    ("S' = -VS/(Km + S)", "V*S"),
    ("x' = a*x - b*x*y; y' = ab*x*y - y", "a*b"),
    ("x' = x*(1 + sin(ωt)) - x^2", "ω*t"),
    ("x' = exp(-kt) - x", "k*t"),
    ("x' = r*x - a*x2", "x^2"),
    ("N' = r*N*(b - lnN)", "ln(N)"),
    ("x' = a*x; a = 2x10^-3", '"2e-3"'),
    ("x' = 2x10^-3*x", '"2e-3"'),
    ("x' = a*x; a = 1.5X10⁴", '"1.5e4"'),
    ("x' = a*x; a = 2 x10^(-3)", '"2e-3"'),
    ("x' = a*x; a = 2x10-3", '"2e-3"'),
    ("x' = a*x; a = 1.5×106", '"1.5e6"'),
    ("x' = a*x; a = 10−3", '"1e-3"'),
    ("x' = a*x; a = 2 e-3", '"2e-3"'),
    ("x' = K - x; K = 1_000", '"1000"'),
    ("x' = K - x; K = 2 million", '"2e6"'),
    ("x' = min(x, 1,000) - x^2", '"1000"'),
    *(
        (f"x' = a*x; a = 0.5{unit}", '"a = 0.5"')
        for unit in ["/day", " day^-1", " d⁻¹", " d-1", " day−1", "/h", " (1/day)", " [1/yr]"]
    ),
    *((f"x' = a - x; a = 20 {unit}", '"a = 20"') for unit in ["cells/mL", "kg", "voles", "mg/L", "ind/m^2", "days"]),
    ("x' = a*x - d*x^2; a = 0.5 d^-1", '"a = 0.5"'),
    ("x' = a*x - b*x^2; a = 1e-3/day; b = 2/day", '"b = 2"'),
    ("x' = 0.5/day*x", '"0.5"'),
    *((f"x' = a*x*(1 - x){label}", '"a*x*(1 - x)"') for label in [" (A1)", "(A1)", " [S2]", " (ii)", " (a)", "(3)"]),
    ("x' = a*x*(1 - x)  (prey)", '"a*x*(1 - x)"'),
    ("x' = a*x*(1 - x)  (eq1)", '"a*x*(1 - x)"'),
    ("x' = a*x - 1   (B2a)", '"a*x - 1"'),
    ("N' = r*(N*-N)", "N_star"),
    ("x' = x - x*y; dy = x*y - y", "y' ="),
    ("E' = 1 - E; I' = 2E-3*I", '"2*E - 3"'),
    ("x' = e^-2 - x", "exp"),
]

ORDINARY = [
    "x' = K1*x - beta*x^2 + mu + rho + eta + Km + Vmax + kon + dI + muS + betaI + Ks + Nmax + Sh + Iv",
    "S' = Lambda - betaI*S*I - betaA*S*A - muS*S; I' = betaI*S*I - (mu + dI + gammaI)*I; A' = betaA*S*A - muA*A",
    "S' = LambdaS - beta*S*I - mu*S; I' = I*(beta*S - mu - muI)",
    "E' = b*I - (kI + kR)*E; I' = kI*E - g*I; R' = kR*E + g*I",
    "V' = nu - (1 - epsV)*b*V*I; I' = (1 - epsV)*b*V*I - (1 - pI)*g*I",
    "Sh' = Lh - bh*Sh*Iv/Nh - muh*Sh; Ih' = bh*Sh*Iv/Nh - (muh + g)*Ih; Iv' = bv*(Nv - Iv)*Ih/Nh - muv*Iv",
    "T' = sT - dT*T - k*T*V; I' = k*T*V - dI*I; V' = pV*I - cV*V",
    "T' = sT - d*T - k*T*V; I' = k*T*V - delta*I; V' = pV*I - c*V",
    "s' = D*(sin0 - s) - mumax*s*x/(Ks + s)/Y; x' = mumax*s*x/(Ks + s) - D*x",
    "S' = D*(Sin - S) - Vmax*S*X/(KS + S); X' = YX*Vmax*S*X/(KS + S) - D*X",
    "N' = rN*N*(1 - N/KN) - aNP*N*P; P' = eP*aNP*N*P - mP*P",
    "N' = N*(rN - a*P); P' = P*(e*a*N - mP)",
    "x' = rx*x*(1 - (x + axy*y)/Kx); y' = ry*y*(1 - (y + ayx*x)/Ky)",
    "N' = r*N*(1 - N/K) - a*N*P/(Km + N); P' = a*N*P/(Km + N) - m*P",
    "N' = r*N*(1 - N/Nmax) - a*N*P/(KP + N); P' = a*N*P/(KP + N) - m*P",
    "N' = r*N*(N/AN - 1)*(KN - N)",
    "u' = mu - u + m*u^2*v; v' = nu - tau*u^2*v",
    "a' = alpha - beta*a*i + gamma + eta; i' = phi + psi + xi + pi - chi*i",
    "x' = influx + Vmax - m*a*x; y' = delay - decay - mortality*y + prey",
    "n' = kon*(1 - n) - koff*n + kin - k*n",
    "m' = am*(1 - m) - bm*m; V' = (Iapp - gNa*m^3*(V - ENa) - gL*(V - EL))/Cm",
    "V' = Iext - gCa*(V - VCa) - gK*n*(V - VK); n' = (1/(1 + exp((Vn - V)/kn)) - n)/taun; Ca' = f*V - kCa*Ca",
    "V' = I - w*tanh((V - V1)/V2); w' = phi*(tanh((V - V3)/V4) - w)",
    "v' = v - v^3/3 - w + Iext; w' = epsw*(v + a - b*w)",
    "M' = aM/(1 + P^n) - d*M; P' = kP*M - d*P",
    "x' = alphax/(1 + y^2) - x; y' = alphay/(1 + x^2) - y",
    "x' = r*x + Dx*(y - x); y' = -y + Dy*(x - y)",
    "E' = -kf*E*S + (kr + kcat)*ES; S' = -kf*E*S + kr*ES; ES' = kf*E*S - (kr + kcat)*ES",
    "J' = b*A - exp(-dJ*tau)*b*A - dJ*J; A' = exp(-dJ*tau)*b*A - dA*A",
    "S' = -b*S*I/Nt; I' = b*S*I/Nt - cost*I",
    "x1' = a12*x2 - x1*x3; x2' = a21*x1 - x2",
    "G' = Gin - (SG + X)*G + SG*Gb; X' = -p2*X + p3*(I - Ib); I' = -n*I",
    "P' = Vm*P - Rm*P*Z; Z' = (1 - gammaZ)*Rm*P*Z - m*Z",
    "x' = a*x - b*x*y + ux; y' = c*x*y - d*y + uy",
    "x' = x0 - k*x + kd*d*x",
    "y' = c*y - by; by = 2",
    "y' = c*y - by; assume by > 0",
    "I' = -gamma*I - mu*I; gamma = 1/D; mu = 1/lifespan",
    "I' = -gamma*I - b*I; gamma = 1/d; b = 2*m",
    "x' = a*x - h*x; a = 0.5/h",
    "x' = a*x; a = 0.5/day; day = 24",
    "x' = 2(x + 1)(1 - x)(x) + (1 - x)(r)",
    "x' = e*x - 2e-3*x^2 - e3*x^3 - K; K = 1e3",
    "E' = 1E-3 - b*E; b = 2E-3",
    "x' = max(0,5*x) - a*x; a = 1-0.3",
]


def opened(text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return al.Model.parse(text), [str(each.message) for each in caught if each.category is al.ModelWarning]


@pytest.mark.parametrize(("text", "meaning"), SLIPS)
def test_a_likely_slip_opens_with_a_warning_that_shows_its_meaning(text, meaning):
    messages = opened("# a model\n" + text)[1]
    assert any(meaning in each for each in messages), messages
    assert all(each.startswith("line 2: ") for each in messages)


@pytest.mark.parametrize("text", [*ORDINARY, *(model.to_text() for model in CATALOGUE)])
def test_usual_names_get_no_warning(text):
    assert opened(text)[1] == []


def test_a_warning_does_not_change_the_model():
    x, a, label = sp.symbols("x a A1")
    assert opened("x' = a*x*(1 - x) (A1)")[0].rhs == (a * x * (1 - x) * label,)


def test_rates_given_as_text_in_a_dict_get_the_same_warnings():
    with pytest.warns(al.ModelWarning, match=r'The rate of y: "by".*"b\*y"'):
        al.Model({"x": "x - x*y", "y": "x*y - by"})


@pytest.mark.parametrize(
    ("rate", "meant"),
    [
        ("2E1 - E2", "2*E1 - E2"),
        ("0.5E1^2", "E1^2/2"),
        ("2E1(1 - E2)", "2*E1*(1 - E2)"),
        ("f; f = a + 3E1", "a + 3*E1"),
        ("E2/2E1", "E2/20"),
        ("K - E2; K = 2E1", "K - E2; K = 20"),
    ],
)
def test_a_number_before_a_name_like_e1_is_a_product_where_one_can_stand(rate, meant):
    model, messages = opened(f"E1' = 1 - E1; E2' = {rate}")
    assert model == al.Model.parse(f"E1' = 1 - E1; E2' = {meant}") and len(messages) == 1


def test_scientific_notation_is_a_number_where_no_name_is_in_the_way():
    assert al.Model.parse("x' = 2E1 - x") == al.Model.parse("x' = 20 - x")


@pytest.mark.parametrize(
    ("text", "safe", "harmful"),
    [
        *((f"x' = a*x - b{label}", "label", "*(") for label in [" (3)", "(3)", " (A1)", " (2.1a)", " (A.1)", ", (3)"]),
        ("x' = a - x^2 (A1)", "label", '"*"'),
        ("x' = a - x/b (1.2.3)", "label", '"*"'),
        ("x' = K - x; K = 1,000", '"1000"', "1.000"),
        ("x' = K - x; K = 1,000,000", '"1000000"', "1.000"),
        ("x' = K - x; K = 1,234.5", '"1234.5"', "1.234"),
        ("x' = K - x; K = 1.234,5", '"1234.5"', "1.234.5"),
        ("x' = K - x; K = 1,500", '"1500" if the comma marks thousands, or "1.5" if', "1.500"),
        ("x' = K - x; K = 0,125", '"0.125"', "0125"),
        ("x' = K - x; K = 1, 2", "one number", "1.2"),
        ("x' = 1 - x/1,000", '"1000"', "decimals"),
        ("x' = K - x; K = 1 000", "no spaces", "1*000"),
        ("x' = K - x; K = 1.000.000", "thousands", "*"),
        ("x' = K - x; K = 1½", "(1 + 1/2)", "1*1"),
        ("x' = K - x; K = 2 x 10^-3", '"2e-3"', "x*10"),
        ("x' = K - x; K = 0.5 per day", "same units", "per*day"),
        ("x' = K - x; K = 0.5 1/day", "unit", "0.5*1"),
        ("x' = K - x; K = 0.5/min", "same units", "another name"),
        ("x' = K - x; K = 5%", "0.05", "Start a comment"),
        ("x' = K - x; K = 0.1–0.5", "range", "real"),
        ("x' = a - b*x; assume a < 1 and b < 2", "commas", "and*b"),
        ("x' = r.x", '"*"', "Remove"),
        ("x' = a*x - f(x)", "formula", "f*"),
        ("x' = H(t - 5) - x", "formula", "H*"),
        ("x' = -x(t - 1)", "delay", "x*"),
        ("x' = x(0) - x", "init x = x0", "x*"),
        ("x' = erfc(x)", "no function", "erfc*"),
        ("x' = log_10(x)", "log(x)/log(10)", "log_10*"),
        ("x' = log(2,x)", "one argument", "0.5"),
        ("x' = aexp(-x)", 'before "exp(', "aexp*"),
        ("x' = rx(1 - x)", '"r*x*(1 - x)"', "rx*"),
        ("x' = a/b(1 + x)", '"/(b*(1 + x))" if', 'Write "b*'),
        ("x' = r*(x* − x)", "N_star", "remove"),
        ("x' = x - x*y; y' = x*y - by; b = 2", '"b*y"', "Did you mean"),
        ("x' = k0 - x; x0 = 2", "init x = x0", "Did you mean"),
    ],
)
def test_advice_does_not_lead_to_another_model(text, safe, harmful):
    with pytest.raises(al.ParseError, match=re.escape(safe)) as caught:
        al.Model.parse(text)
    assert harmful not in str(caught.value)


@pytest.mark.parametrize("text", ["a' = gamma", "x' = Vmax", "u' = mu"])
def test_a_constant_rate_may_have_a_name_that_ends_like_its_state(text):
    assert len(al.Model.parse(text).parameters) == 1
