"""Proofs as users read them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from allee_sym._stored import Stored
from allee_sym.analysis.certificates import without_idle_steps
from allee_sym.analysis.theorems import Known, Line, Lyapunov
from allee_sym.model.display import Cell, Listed, Style, as_formula, cell_text

_BY_MACHINE = " (A sign here was settled by the decision procedure.)"


@dataclass(frozen=True)
class Case(Stored):
    """One finished proof, with the condition under which it holds and the region that solutions approach."""

    condition: sp.Basic
    lines: tuple[Line, ...]
    certificate: dict[str, sp.Expr]
    region: tuple[sp.Basic, ...]
    falls_everywhere: bool = False  # whether V does, and not only on limit sets

    @classmethod
    def of(cls, condition: sp.Basic, known: Known) -> "Case":
        known = without_idle_steps(known)
        stars = {each.name: each for each in sp.Tuple(*known.certificate.values()).free_symbols}
        formulas = {
            stars[name]: each for name, each in known.certificate.items() if name in stars and name.endswith("_star")
        }
        certificate = {name: each.xreplace(formulas) for name, each in known.certificate.items()}
        bounds = (
            each for each in known.cascade.conditions if isinstance(each, sp.Le | sp.Ge) and each.rhs in known.bounds
        )
        region = tuple(
            each.func(each.lhs, known.bounds[each.rhs], evaluate=False)
            for each in bounds
            if each.lhs.has(*known.states)
        )
        functions = [each for each in known.steps if isinstance(each, Lyapunov)]
        return cls(condition, known.lines, certificate, region, bool(functions) and functions[0].trapping is not None)


class ProofStep(Stored, str):
    """One step of a proof. It is text, and in a notebook its formulas are typeset."""

    _line: Line
    _states: tuple[sp.Symbol, ...]

    def __new__(cls, line: Line, states: Sequence[sp.Symbol]) -> "ProofStep":
        step = super().__new__(cls, cell_text(line.cell) + _BY_MACHINE * line.by_machine)
        step._line, step._states = line, tuple(states)
        return step

    def _rows(self) -> list[list[Cell]]:
        return [[(*self._line.cell, *[_BY_MACHINE] * self._line.by_machine)]]

    def _repr_markdown_(self) -> str:
        ((cell,),), style = self._rows(), Style(frozenset(self._states))
        return "".join(
            each if isinstance(each, str) else f"${as_formula(each).as_latex(style, True)}$" for each in cell
        )


class Proof(Listed[ProofStep]):
    """The steps of a proof, in order."""

    @classmethod
    def of(cls, cases: Sequence[Case], states: Sequence[sp.Symbol]) -> "Proof":
        """Steps with which all the cases begin are given once."""
        shared = 0
        while len(cases) > 1 and all(
            each.lines[shared : shared + 1] == cases[0].lines[shared : shared + 1] != () for each in cases
        ):
            shared += 1
        lines = list(cases[0].lines[:shared]) if cases else []
        for number, each in enumerate(cases, 1):
            lines += [Line("case", (f"Case {number}: ", each.condition, "."))] * (len(cases) > 1)
            lines += each.lines[shared:]
        return cls(ProofStep(line, states) for line in lines)

    def __repr__(self) -> str:
        return "\n".join(f"{number}. {step}" for number, step in enumerate(self, 1))

    def _repr_markdown_(self) -> str | None:
        return "\n".join(f"{number}. {step._repr_markdown_()}" for number, step in enumerate(self, 1)) or None

    def _repr_latex_(self) -> Any:
        return None  # an array cannot break its lines
