"""Salas, Martínez and Fernández, "Analytic Study of a Prey-Predator Model with Allee Effect"."""

from collections.abc import Iterator

import sympy as sp

import allee_sym as al
from allee_sym.papers._phrases import equilibria_are, part

x, y, r, k, m, b, q, a, s, n = sp.symbols("x y r k m b q a s n")
MODEL = al.models.leslie_gower_allee
QUARTIC = (
    r * x**4
    + (b - k) * r * x**3
    + (a * r + k * (m + n * q - b * r)) * x**2
    + (b * k * n * q + a * (b - k) * r) * x
    + a * k * (m - b * r)
)


def claims() -> Iterator[al.Claim]:
    at_rest = sp.And(*(sp.Eq(rate, 0) for rate in MODEL.rhs))
    on_quartic = sp.Equivalent(at_rest, sp.Eq(y, n * x) & sp.Eq(QUARTIC, 0))
    yield al.Claim("salas/quartic", MODEL, on_quartic, y > 0, text="Coexistence points have y = n x and satisfy (3)")
    (coexistence,) = al.equilibria(MODEL).interior
    yield al.Claim("salas/at-most-four", MODEL, coexistence.count <= 4, text="So there are at most four of them")
    yield from _first_case()
    yield from _second_case()


def _first_case() -> Iterator[al.Claim]:
    chosen = {m: a * k * r**2 / (a * r + k * n * q), b: a * k * r / (a * r + k * n * q)}
    model = MODEL.at(chosen)
    radicand = 1 - 4 * (a * r + k * n * q) ** 3 / (k**4 * n**2 * q**2 * r)
    roots = [k**2 * n * q * r / (2 * r * (a * r + k * n * q)) * (1 + sign * sp.sqrt(radicand)) for sign in (-1, 1)]
    real = k**4 * n**2 * q**2 * r >= 4 * (a * r + k * n * q) ** 3
    pairs = zip(al.equilibria(model).interior, roots, strict=True)
    yield al.Claim(
        "salas/first-case",
        model,
        sp.Equivalent(real, radicand >= 0),
        also=[
            each for e, root in pairs for each in (part(e, sp.Eq(x, root)), part(model, sp.Equivalent(e.exists, real)))
        ],
        text="(6) gives the roots (8), which are real under (9)",
    )

    bounds = [chosen[m] > 0, chosen[m] < k * r, chosen[b] > 0, chosen[b] < k]
    yield al.Claim("salas/bounds", model, bounds, text="(6) implies (10)")

    def rounds_to(value: sp.Expr, printed: str) -> sp.Basic:
        return abs(value - sp.Rational(printed)) <= sp.Rational(1, 2 * 10 ** len(printed.partition(".")[2]))

    example = {a: 3, k: 10, n: 2, q: 2, r: 3}
    points = al.equilibria(model.at(example, s=1))
    printed = [("8.16327", "0.00000"), ("3.51033", "7.02065"), ("4.65294", "9.30588")]
    yield al.Claim(
        "salas/example",
        points.model,
        [
            rounds_to(chosen[b].subs(example), "1.83673"),
            rounds_to(chosen[m].subs(example), "5.5102"),
            equilibria_are(points.model, [tuple(e.point.values()) for e in points]),
        ],
        also=[part(e, list(map(rounds_to, (x, y), digits))) for e, digits in zip(points, printed, strict=True)],
        text="The three points for (11), to the digits printed",
    )

    halved = MODEL.at(b=k / 2, a=k**2 * n * q / (2 * m), r=2 * m / k)
    interior = al.equilibria(halved).interior
    two_distinct = [sp.Eq(sum(e.count for e in interior), 2), sp.Ne(interior[0].point[x], interior[-1].point[x])]
    yield al.Claim(
        "salas/half-capacity", halved, two_distinct, m > 16 * n * q, text="(12) gives two coexistence points"
    )


def _second_case() -> Iterator[al.Claim]:
    chosen = {
        r: (2 * a**2 + a + 1) * n * q / (a * (a - 1)),
        m: (2 * a + 1) ** 2 * (a**2 + 1) * n * q / (2 * a**2 * (a - 1)),
        k: (2 * a**2 + a + 1) / a,
        b: (2 * a**2 + a + 1) / (2 * a),
    }
    model = MODEL.at(chosen)
    quadratic = 2 * a * x**2 - (2 * a**2 - 3 * a + 1) * x + 2 * a
    spread = sp.sqrt((a + 2 * a**2 + 1) * (2 * a**2 - 7 * a + 1))
    roots = [(2 * a**2 - 3 * a + 1 + sign * spread) / (4 * a) for sign in (-1, 1)]
    solutions = [each for root in roots for each in (sp.Eq(quadratic.subs(x, root), 0), root > 0)]
    yield al.Claim(
        "salas/second-case",
        model,
        sp.Eq(QUARTIC.xreplace(chosen) * 2 * a / chosen[r], (x - 1) ** 2 * quadratic),
        also=[part(model, solutions, a > (7 + sp.sqrt(41)) / 4)],
        text="(13) gives (14), whose roots are positive for a > (7 + sqrt(41))/4",
    )

    L = (chosen[b] * chosen[r] - chosen[m]) / s
    formula = -2 * a * chosen[m] / ((2 * a + 1) ** 2 * (a**2 + 1) * s)
    yield al.Claim("salas/negative-l", model, [sp.Eq(L, formula), L < 0], a > 1, text="The formula for L, and L < 0")
