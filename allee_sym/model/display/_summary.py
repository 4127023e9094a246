"""Formulas too long for a screen, cut down to their first terms."""

import sys
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeVar

import sympy as sp

from allee_sym.model.display._printers import Omitted, Style, falling_terms, plain_text, width

Result = TypeVar("Result")
_WIDEST_ON_SCREEN = 300
_SHOWN, _LEAST_WORTH_SHOWING, _MOST_SORTED = 80, 8, 2000
_handed_out: set[int] = set()  # hashes, so that no formula is kept alive


def summarised(formula: sp.Basic) -> sp.Basic:
    """Return a formula as it is if it is short, or else with notes in place of most of it."""
    return formula if width(formula) <= _WIDEST_ON_SCREEN else _cut(formula, _SHOWN)


def _cut(formula: sp.Basic, room: int) -> sp.Basic:
    if width(formula) <= room:
        return formula
    if isinstance(formula, sp.Poly):
        return _first_terms(falling_terms(formula), room)
    if formula.is_Add and room >= _LEAST_WORTH_SHOWING:
        return _first_terms(formula.as_ordered_terms() if len(formula.args) <= _MOST_SORTED else formula.args, room)
    if isinstance(formula, sp.MatrixBase):
        if len(formula) > 100:
            return Omitted(f"a {formula.rows} by {formula.cols} matrix")
        return formula.applyfunc(lambda entry: _cut(entry, max(room // formula.cols, _LEAST_WORTH_SHOWING)))
    kept_whole = isinstance(formula, sp.Mul | sp.Pow | sp.Rel | sp.And | sp.Or | sp.Tuple)
    if not kept_whole or len(formula.args) > 12 or (room < _LEAST_WORTH_SHOWING and isinstance(formula, sp.Expr)):
        return Omitted(f"{len(formula.args):,} terms" if formula.is_Add else f"{width(formula):,} symbols")
    share = room // max(1, sum(width(each) > _LEAST_WORTH_SHOWING for each in formula.args))
    parts = [each if width(each) <= _LEAST_WORTH_SHOWING else _cut(each, share) for each in formula.args]
    return formula.func(*parts, **({"evaluate": False} if isinstance(formula, sp.Expr | sp.Rel) else {}))


def _first_terms(terms: Sequence[sp.Expr], room: int) -> sp.Expr:
    kept: list[sp.Expr] = []
    for term in terms:
        if kept and sum(map(width, (*kept, term))) > room:
            left = len(terms) - len(kept)
            return sp.Add(*kept, Omitted(f"{left:,} more term{'s' * (left > 1)}"), evaluate=False)
        kept.append(_cut(term, room))
    return sp.Add(*kept, evaluate=False)


def briefly_shown(result: Result) -> Result:
    """Return a plain sympy result as it is, having asked Jupyter to summarise it if it is long.

    sympy's objects display themselves, so this is the only way in. The display of other formulas is left alone.
    """
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None or not isinstance(result, sp.Basic | sp.MatrixBase):
        return result
    if isinstance(result, sp.Poly) or width(_fixed(result)) > _WIDEST_ON_SCREEN:  # a Poly would show its domain
        _handed_out.add(hash(_fixed(result)))
        _register(shell.display_formatter.mimebundle_formatter)
    return result


@lru_cache(maxsize=1)
def _register(formatter: Any) -> None:
    for kind in (sp.Basic, sp.MatrixBase):
        formatter.for_type(kind, _bundle)


def _bundle(result: Any) -> dict[str, str] | None:
    if hash(_fixed(result)) not in _handed_out:
        return None
    brief, style = summarised(_fixed(result)), Style(falling=result.gens if isinstance(result, sp.Poly) else ())
    return {"text/plain": plain_text(brief), "text/latex": rf"$\displaystyle {style.latex(brief)}$"}


def _fixed(result: Any) -> sp.Basic:
    return result.as_immutable() if isinstance(result, sp.MatrixBase) else result
