"""How each of an equilibrium's formulas comes from its locus."""

from collections.abc import Callable
from operator import methodcaller
from typing import Any

import sympy as sp

from allee_sym.analysis.equilibria._level_set import on_level_set

_FROM_THE_JACOBIAN: dict[str, Callable[[Any], Any]] = {
    "jacobian": lambda locus: sp.ImmutableMatrix([list(map(locus.express, row)) for row in locus.matrix]),
    "trace": lambda locus: locus.trace(),
    "det": lambda locus: locus.det(),
    "charpoly": lambda locus: sp.Tuple(*locus.charpoly()),
    "eigenvalues": lambda locus: sp.Tuple(*locus.eigenvalues()),
    "invasion": lambda locus: sp.Tuple(*locus.invasion()),
}
FORMULAS: dict[str, Callable[[Any], Any]] = {
    **{name: methodcaller("formula", on_level_set(name, compute)) for name, compute in _FROM_THE_JACOBIAN.items()},
    "point": lambda locus: sp.Tuple(*locus.coordinates()),
    "defining": lambda locus: sp.Tuple(*locus.defining()),
    "exists": lambda locus: locus.exists(),
    "stable": lambda locus: locus.stable(),
    "transversally_stable": lambda locus: locus.transversally_stable() if locus.free else locus.stable(),
}
CONDITIONS = ("exists", "occurs", "stable", "starred stable", "transversally_stable")
