"""Runs flint and z3 calls that may take long. flint ignores signals and z3 can overrun, so they get a process.

This file runs on its own and imports nothing from the package. It therefore starts quickly, and never imports the
user's main module, as multiprocessing would on macOS and Windows.
"""

import faulthandler
import os
import pickle
import sys
import threading
from collections.abc import Callable
from typing import Any

import flint

LARGEST_RESULT = 400_000  # terms
READY = b"allee_sym worker ready\n"


class Overflow(Exception):
    """A result is too large to be of use."""


def real_root_balls(polynomial: Any, precision: int) -> list[Any]:
    """Return disjoint balls round the real roots of a polynomial, in increasing order."""
    with flint.ctx.workprec(precision):
        roots = [root.real for root, _ in polynomial.numer().complex_roots() if root.imag.is_zero()]
    return sorted(roots, key=lambda ball: ball.mid())


def groebner_basis(polynomials: list[Any]) -> list[Any]:
    """Return the reduced Gröbner basis, in the polynomials' own monomial order."""
    rational = polynomials[0].context()
    integer = flint.fmpz_mpoly_ctx.get(rational.names(), rational.ordering())
    scaled = []
    for polynomial in polynomials:
        scale = flint.fmpq_poly(polynomial.coeffs()).denom()
        scaled.append(integer.from_dict({monomial: (c * scale).p for monomial, c in polynomial.terms()}))
    basis = flint.fmpz_mpoly_vec(scaled, integer).buchberger_naive().autoreduction()
    return [rational.from_dict(element.to_dict()) for element in basis]


def nlsat(script: str, names: list[str], settings: dict[str, Any]) -> dict[str, Any] | bool | None:
    """Return values that satisfy an SMT-LIB script, False if there are none, or None if z3 gave up.

    A value is a fraction (p, q), or a polynomial's coefficients, lowest first, with the number of a real root.
    """
    import z3

    context = z3.Context()  # a new one, so that an answer depends on no earlier question and on no other thread
    solver = z3.Tactic("qfnra-nlsat", context).solver()
    for name, value in settings.items():
        solver.set(name, value)
    solver.set("ctrl_c", threading.current_thread() is threading.main_thread())  # z3 has one handler for all threads
    solver.from_string(script)
    answer = solver.check()
    if answer == z3.unknown and "keyboard" in solver.reason_unknown():  # z3 takes over Ctrl-C while it runs
        raise KeyboardInterrupt
    if answer != z3.sat:
        return False if answer == z3.unsat else None

    def number(value: Any) -> tuple[Any, int]:
        if z3.is_rational_value(value):
            return value.numerator_as_long(), value.denominator_as_long()
        return [number(each) for each in value.poly()], value.index() - 1

    return {name: number(solver.model().eval(z3.Real(name, context), model_completion=True)) for name in names}


_FUNCTIONS: dict[str, Callable[..., Any]] = {each.__name__: each for each in (real_root_balls, groebner_basis, nlsat)}


def perform(operation: str, subject: Any, *arguments: Any) -> Any:
    """Call one of the functions above, or else a method of `subject`."""
    if operation in _FUNCTIONS:
        return _FUNCTIONS[operation](subject, *arguments)
    return getattr(subject, operation)(*arguments)


def pack(value: Any) -> tuple[Any, ...]:
    """Return a form of `value` that pickles, as flint's polynomials and balls do not."""
    if isinstance(value, flint.fmpq_mpoly):
        if len(value) > LARGEST_RESULT:
            raise Overflow
        terms = [(tuple(map(int, monomial)), int(c.p), int(c.q)) for monomial, c in value.terms()]
        return "mpoly", value.context().names(), value.context().ordering().value, terms
    if isinstance(value, flint.fmpq_poly):
        return "poly", [int(c) for c in value.numer().coeffs()], int(value.denom())
    if isinstance(value, flint.fmpq_mat):
        return "matrix", value.tolist()
    if isinstance(value, flint.arb):
        return "ball", *(tuple(map(int, part.man_exp())) for part in (value.mid(), value.rad()))
    if isinstance(value, list | tuple):
        return "list", [pack(item) for item in value]
    return "plain", value


def unpack(packed: tuple[Any, ...]) -> Any:
    """Undo `pack`."""
    match packed:
        case ("mpoly", names, ordering, terms):
            return flint.fmpq_mpoly_ctx.get(names, ordering).from_dict({m: flint.fmpq(p, q) for m, p, q in terms})
        case ("poly", numerators, denominator):
            return flint.fmpq_poly(numerators, denominator)
        case ("matrix", rows):
            return flint.fmpq_mat(rows)
        case ("ball", middle, radius):
            with flint.ctx.workprec(middle[0].bit_length() + 64):
                return flint.arb(middle, radius)
        case ("list", items):
            return [unpack(item) for item in items]
    return packed[1]


def _serve() -> None:
    # Whatever a library prints from now on goes to stderr, and cannot garble a reply.
    sys.stdout.flush()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    replies.write(READY)
    replies.flush()
    while True:
        try:
            seconds, operation, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        # A watchdog outside the interpreter ends this process even if its parent has been killed.
        faulthandler.dump_traceback_later(min(seconds + 2, 86_400), exit=True)
        reply: tuple[Any, ...] | None
        try:
            reply = pack(perform(operation, *unpack(arguments)))
        except Overflow:
            reply = None
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
