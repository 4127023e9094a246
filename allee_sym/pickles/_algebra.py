"""The forms of polynomials and of exact numbers."""

from typing import Any

from allee_sym.algebra.elimination import SpecialCase
from allee_sym.algebra.intervals import CertifiedZero, IsolatedRoot, System, intervals
from allee_sym.algebra.polynomials import (
    POLYNOMIAL_TYPE,
    RATIONAL_TYPE,
    Atom,
    Fraction,
    Level,
    Ring,
    Tower,
    from_terms,
    terms_of,
)
from allee_sym.algebra.prover import Method
from allee_sym.algebra.real_roots import Cut, Plane, PolynomialRoot, RealPoint, Strip
from allee_sym.pickles._form import Form, attributes, call, choice, record


def _zero_fields(zero: CertifiedZero) -> dict[str, Any]:
    """Each end of a side is mpmath's exact (sign, mantissa, exponent, bits)."""
    box = [[tuple(map(int, end)) for end in side._mpi_] for side in zero.box]
    return attributes(zero.system, "equations unknowns") | {"box": box}


def certified_zero(equations: Any, unknowns: Any, box: Any) -> CertifiedZero:
    context = intervals(80).context
    return CertifiedZero(System(equations, unknowns), [context.make_mpf(tuple(side)) for side in box])


FORMS = [
    Form(
        "rational",
        RATIONAL_TYPE,
        lambda number: {"numerator": int(number.p), "denominator": int(number.q)},
        lambda numerator, denominator: RATIONAL_TYPE(numerator, denominator),
    ),
    Form(
        "polynomial",
        POLYNOMIAL_TYPE,
        lambda polynomial: {"variables": polynomial.context().nvars(), "terms": terms_of(polynomial)},
        from_terms,
    ),
    Form("ring", Ring, lambda ring: attributes(ring, "generators _finest_root _decaying"), Ring.with_generators),
    call("fraction", Fraction, "numerator denominator"),
    call("sign condition", Atom, "factors signs"),
    call("level", Level, "variable polynomial"),
    call("tower", Tower, "levels"),
    call("special case", SpecialCase, "tower polynomial nonzero"),
    Form("real point", RealPoint, lambda point: attributes(point, "tower root"), RealPoint.of),
    Form("certified zero", CertifiedZero, _zero_fields, certified_zero),
    call("isolated root", IsolatedRoot, "zero coordinate"),
    Form(
        "polynomial root",
        PolynomialRoot,
        lambda root: {"index": root.args[0], "coefficients": root.args[1:]},
        lambda index, coefficients: PolynomialRoot(index, *coefficients),
    ),
    call("cut", Cut, "low high source"),
    call("strip", Strip, "left right sample stack"),
    record("plane", Plane, "across up _height curves _slanted strips"),
    choice("method", Method),
]
