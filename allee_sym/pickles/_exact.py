"""The forms of equilibria, bifurcations and verdicts. They hold what was found, so that loading solves nothing."""

from functools import partial
from typing import Any

import sympy as sp

from allee_sym.algebra.matrices import Matrix
from allee_sym.analysis.bifurcations import Branch, Curve, Drawing, Oscillation, Regimes, Region, SpecialPoint
from allee_sym.analysis.claims import Claim, Finding, Status, Verdict
from allee_sym.analysis.dynamics import Case, Dynamics, Findings, Proof, ProofStep, Property
from allee_sym.analysis.epidemics import PerronRoot, ReproductionNumber
from allee_sym.analysis.equilibria import (
    Count,
    Counts,
    Distinct,
    Equilibria,
    Equilibrium,
    Marked,
    Nullclines,
    Origin,
    SingularPoint,
    Starred,
    member,
)
from allee_sym.analysis.points import (
    AlgebraicPoint,
    CaseFamily,
    Family,
    FamilyCase,
    Radical,
    Setting,
    Undecided,
    VectorField,
)
from allee_sym.analysis.scaling import Scaling
from allee_sym.analysis.solvers import Assumed, BoxedPoint, EnclosedPoint, Face, Piece
from allee_sym.analysis.stability import Kind, NormalForm
from allee_sym.analysis.theorems import Line
from allee_sym.analysis.thresholds import Bifurcation, Crossing, Event, StarredThreshold, Threshold, Thresholds
from allee_sym.model.display import Formula, Star
from allee_sym.pickles._form import Form, attributes, call, choice, mapping, record

_FAMILY = "setting values signs requirements strict feasible_only tower radicals equations free roots nearby"
_LIST = record("equilibria", Equilibria, "model complete reason box _loci _special _field _feasible _timeout", "unless")


def _family(kind: str, cls: type[Family], names: str) -> Form:
    def fields(family: Family) -> dict[str, Any]:
        try:
            jacobian = family.jacobian()
        except ZeroDivisionError:
            jacobian = None
        return attributes(family, names) | {"jacobian": jacobian}

    return Form(kind, cls, fields, lambda jacobian, **rest: cls(jacobian=partial(_jacobian, jacobian), **rest))


def _jacobian(stored: Matrix | None) -> Matrix:
    if stored is None:
        raise ZeroDivisionError
    return stored


def _list_fields(found: Equilibria) -> dict[str, Any]:
    return _LIST.fields(found) | {"formulas": [dict(each._formulas) for each in found]}


def _list(formulas: list[dict[str, Any]], **fields: Any) -> Equilibria:
    found = _LIST.build(**fields)
    for each, its in zip(found, formulas, strict=True):
        each._formulas.update(its)
    return found


def _marked_fields(relation: Any) -> dict[str, Any]:
    return attributes(relation._origin, "equilibrium name size is_negated is_starred") | attributes(
        relation, "rel_op lhs rhs"
    )


def _marked(rel_op: str, lhs: sp.Expr, rhs: sp.Expr, **origin: Any) -> sp.Basic:
    return Origin(**origin).marking(sp.Rel(lhs, rhs, rel_op, evaluate=False))


FORMS = [
    # What lies behind an equilibrium
    record("setting", Setting, "model states ring"),
    record("vector field", VectorField, "model states ring rates poles"),
    call("radical", Radical, "state root value"),
    _family("family", Family, _FAMILY),
    _family("family by cases", CaseFamily, f"{_FAMILY} cases"),
    call("family case", FamilyCase, "clauses family is_jacobian"),
    call("algebraic point", AlgebraicPoint, "field point"),
    call("piece", Piece, "point equations unknowns conditions steps names"),
    call("enclosed point", EnclosedPoint, "general _piece _zero"),
    call("face", Face, "field present"),
    call("boxed point", BoxedPoint, "_face _box"),
    call("assumed", Assumed, "quantity nonzero"),
    # Equilibria
    Form(_LIST.kind, Equilibria, _list_fields, _list),
    Form("equilibrium", Equilibrium, lambda each: attributes(each, "_parent _index _replaced"), member),
    Form("condition of a family", Marked, _marked_fields, _marked),
    record("starred", Starred, "_equilibrium"),
    record("counts", Counts, "_equilibrium", "_exact sufficient"),
    call("count", Count, "equilibrium where"),
    call("distinct", Distinct, "equilibria"),
    call("undecided", Undecided, "reason _about"),
    record(
        "singular point",
        SingularPoint,
        "model point exists defining _timeout",
        "attracting attracts_some continuous explanation",
    ),
    mapping("nullclines", Nullclines),
    choice("kind", Kind),
    record("normal form", NormalForm, "order coefficient state frequency"),
    record("scaling", Scaling, "original model groups scales"),
    # Bifurcations
    choice("bifurcation", Bifurcation),
    call("event", Event, "quantity square"),
    call("crossing", Crossing, "quantity square monic"),
    record(
        "threshold",
        Threshold,
        "kind reason _equilibrium _surface _part _event _further _sides _crossing _timeout",
        "equation conditions frequency solved starred lyapunov supercritical _on_it",
    ),
    record("starred threshold", StarredThreshold, "equation conditions frequency _states"),
    record("thresholds", Thresholds, "_items"),
    Form(
        "oscillation",
        Oscillation,
        lambda pair: {"values": pair.values(), "sign": pair.sign},
        lambda values, sign: Oscillation(lambda: values, sign),
    ),
    record("special point", SpecialPoint, "kind certified _symbols _coordinates _place _oscillation", "point"),
    record("branch", Branch, "model parameter values stable unstable_dimension"),
    record("region", Region, "model sample _portrait _cells", "equilibria"),
    Form(
        "curve",
        Curve,
        lambda curve: attributes(curve, "kind equation arcs _parameters"),
        lambda kind, equation, arcs, parameters=(): Curve(kind, equation, lambda: arcs, parameters),
    ),
    record("drawing", Drawing, "plane owners sides", "outlines"),
    record("regimes", Regimes, "model ranges regions curves points complete reason _drawing certified"),
    # Epidemics
    record(
        "reproduction number",
        ReproductionNumber,
        "model infected value F V new point hypotheses _defining _free _on_continuum _margins _timeout",
        "equilibria elasticities backward",
    ),
    Form("perron root", PerronRoot, lambda root: {"terms": root.args}, lambda terms: PerronRoot(*terms)),
    # Trajectories
    record("dynamics", Dynamics, "model _timeout", "_properties properties"),
    record("property", Property, "model name subject _timeout _patience", "_findings sharp"),
    call("findings", Findings, "cases condition is_sharp is_cut_short"),
    call("proved case", Case, "condition lines certificate region falls_everywhere"),
    call("line of a proof", Line, "topic cell by_machine"),
    call("formula", Formula, "parts text latex starred"),
    call("step of a proof", ProofStep, "_line _states"),
    Form("proof", Proof, lambda proof: {"steps": tuple(proof)}, lambda steps: Proof(steps)),
    call("star", Star, "name"),
    # Claims
    choice("status", Status),
    record("verdict", Verdict, "status reason counterexample excluded vacuous method proof witness"),
    record("claim", Claim, "id subject statement given over text also correction certificate"),
    record("finding", Finding, "claim verdict correction"),
]
