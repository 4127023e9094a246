"""Read pickles of version 1, which hold each object's own attributes and name its class or a private function.

They hold a list of equilibria as the call that made it, so loading one of those solves the model again.
"""

from collections.abc import Mapping
from typing import Any

from allee_sym.algebra.intervals import IsolatedRoot
from allee_sym.analysis.equilibria import equilibria, member
from allee_sym.documents.markup import Equations, Facts, Heading, Paragraph, Table, Theorem
from allee_sym.model.definition import Model
from allee_sym.model.display import Formula
from allee_sym.pickles import _forms, restore
from allee_sym.pickles._algebra import certified_zero


def _model(attributes: Mapping[str, Any]) -> Model:
    return restore(1, "model", {name.lstrip("_"): value for name, value in attributes.items() if name != "_hash"})


def _isolated_root(equations: Any, unknowns: Any, box: Any, coordinate: int) -> IsolatedRoot:
    return IsolatedRoot(certified_zero(equations, unknowns, box), coordinate)


_FUNCTIONS = {"_restored": _model, "_member": member, "_isolated_root": _isolated_root, "equilibria": equilibria}
_IN_A_SHOWN_REPORT = {cls.__name__: cls for cls in (Equations, Facts, Formula, Heading, Paragraph, Table, Theorem)}


def find(name: str) -> Any:
    known = _FUNCTIONS | _IN_A_SHOWN_REPORT
    return known[name] if name in known else next(form.cls for form in _forms() if form.cls.__name__ == name)
