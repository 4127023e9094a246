"""What the writers share: names and numbers that other programs can read."""

import re
import unicodedata
from collections.abc import Callable, Iterable

import sympy as sp

from allee_sym.model.exchange._remarks import unused
from allee_sym.model.text import FUNCTIONS, FURTHER_FUNCTIONS, TIME

_OURS = (TIME, *FUNCTIONS, *FURTHER_FUNCTIONS, "if", "else", "and", "or", "not")  # remarks are in model text


def safe_names(
    names: Iterable[str], reserved: Iterable[str], longest: int = 1000, key: Callable[[str], str] = str
) -> list[str]:
    """Return distinct names of plain letters, digits and _. Those that are so already have the first choice."""
    taken, listed = {*_OURS, *reserved}, list(names)
    found = {name: unused(_in_ascii(name), taken, longest, key) for name in sorted(listed, key=_must_change)}
    return [found[name] for name in listed]


def _must_change(name: str) -> bool:
    return _in_ascii(name) != name


def _in_ascii(name: str) -> str:
    def spelt(match: re.Match[str]) -> str:
        *kind, word = unicodedata.name(match[0], "_").replace("LAMDA", "LAMBDA").split()
        return "_" if "GREEK" not in kind else word.capitalize() if "CAPITAL" in kind else word.lower()

    plain = (
        re.sub(r"[^A-Za-z0-9_]", spelt, name).strip("_") if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) else name
    )
    return plain if plain[:1].isalpha() else f"x{plain}"


def decimal(number: sp.Expr) -> str:
    return repr(float(number)).removesuffix(".0")


def in_plain_functions(formula: sp.Expr) -> sp.Expr:
    """Rewrite what neither format has."""
    if formula.has(sp.Mod, sp.frac):
        formula = formula.replace(sp.frac, lambda x: x - sp.floor(x))
        formula = formula.replace(sp.Mod, lambda x, period: x - period * sp.floor(x / period))
    return formula
