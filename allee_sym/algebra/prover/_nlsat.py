"""The decision procedure for the real numbers: z3's nlsat."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import sympy as sp

from allee_sym.algebra.polynomials import (
    ANY,
    NONZERO,
    OPERATOR_OF_SIGNS,
    AllOf,
    Atom,
    Polynomial,
    Signs,
    Statement,
    atoms,
    distinct,
    variables_of,
)
from allee_sym.algebra.real_roots import ROOT_SYMBOL
from allee_sym.algebra.runtime import checkpoint, engine_call, seconds_left

# In z3's own units of work, not seconds, so that a slow machine gets the same answers. About 0.05 s.
BRIEF_EFFORT = 150_000
_QUICK_DEGREE = 24
_LONGEST_TIMEOUT_MS = 2**31 - 1
Witness = dict[int, sp.Expr]


def find_point(statement: Statement, signs: Sequence[Signs], effort: int, seed: int = 0) -> Witness | bool | None:
    """Return a point that satisfies the statement, False if there is none, or None if `effort` ran out."""
    used = sorted(variables_of(statement))
    declarations = (f"(declare-const v{v} Real)(assert {_comparison(f'v{v}', signs[v])})" for v in used)
    script = f"{''.join(declarations)}(assert {_statement(statement)})"
    degrees = (each.total_degree() for atom in atoms(statement) for each in atom.factors)
    is_heavy = effort > BRIEF_EFFORT or max(degrees, default=0) > _QUICK_DEGREE
    answer = _answer(script, tuple(f"v{v}" for v in used), effort, seed, is_heavy)
    return {v: _number(*answer[f"v{v}"]) for v in used} if isinstance(answer, dict) else answer


@lru_cache(maxsize=2048)
def _answer(script: str, names: tuple[str, ...], effort: int, seed: int, is_heavy: bool) -> Any:
    """Searches ask many questions twice. One that the clock cut short raises, and so is not remembered."""
    settings = {"rlimit": effort, "timeout": int(min(1000 * max(seconds_left(), 0) + 1, _LONGEST_TIMEOUT_MS))}
    settings |= {"seed": seed, "shuffle_vars": True} if seed else {}
    answer = engine_call("nlsat", script, list(names), settings, heavy=is_heavy)
    if answer is None:
        checkpoint()
    return answer


def _statement(statement: Statement) -> str:
    if isinstance(statement, Atom):
        return _atom(statement)
    connective, neutral = ("and", "true") if isinstance(statement, AllOf) else ("or", "false")
    return f"({connective} {neutral} {' '.join(map(_statement, statement.parts))})"


def _atom(atom: Atom) -> str:
    """Spell a product's sign out in its factors' signs, so that z3 never has to multiply and factor them again."""
    if len(atom.factors) <= 1:
        return _comparison(_polynomial(atom.factors[0]) if atom.factors else "1", atom.signs)
    texts = [(_polynomial(each), atom.factors.count(each)) for each in distinct(atom.factors)]
    vanishes = f"(or false {' '.join(f'(= {text} 0)' for text, _ in texts)})"
    negative = f"(xor false false {' '.join(f'(< {text} 0)' for text, count in texts if count == 1)})"
    cases = {0: vanishes, -1: f"(and (not {vanishes}) {negative})", 1: f"(not (or {vanishes} {negative}))"}
    return f"(or false {' '.join(cases[sign] for sign in sorted(atom.signs))})"


def _comparison(term: str, signs: Signs) -> str:
    if signs == ANY or not signs:
        return "true" if signs else "false"
    return f"(not (= {term} 0))" if signs == NONZERO else f"({OPERATOR_OF_SIGNS[signs].replace('==', '=')} {term} 0)"


def _polynomial(polynomial: Polynomial) -> str:
    terms = []
    for monomial, coefficient in polynomial.terms():
        number = f"(/ {abs(coefficient.p)} {coefficient.q})"
        powers = "".join(f" v{variable}" * int(exponent) for variable, exponent in enumerate(monomial))
        terms.append(f"(* 1 {number if coefficient > 0 else f'(- {number})'}{powers})")
    return f"(+ 0 {' '.join(terms)})"


def _number(first: Any, second: int) -> sp.Expr:
    if isinstance(first, int):
        return sp.Rational(first, second)
    return sp.CRootOf(sp.Poly([_number(*each) for each in reversed(first)], ROOT_SYMBOL), second, radicals=True)
