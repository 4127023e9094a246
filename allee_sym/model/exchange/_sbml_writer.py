"""Write SBML level 3 version 2. Each state is an amount of a species, with a rate rule."""

import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import sympy as sp

from allee_sym._errors import UnsupportedError
from allee_sym.model.exchange._remarks import written_with_remark
from allee_sym.model.exchange._sbml_document import REMARK
from allee_sym.model.exchange._sbml_reader import read_as_it_stands
from allee_sym.model.exchange._writing import decimal, in_plain_functions, safe_names
from allee_sym.model.text import TIME, Declaration

_PLACE = "habitat"
_LARGEST_INTEGER = 2**31 - 1
_OPERATORS = {
    **{getattr(sp, name): name for name in ("exp", "floor", "ceiling", "factorial")},
    **{getattr(sp, name): name for name in ("sin", "cos", "tan", "cot", "sinh", "cosh", "tanh")},
    **{getattr(sp, f"a{name}"): f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{sp.Add: "plus", sp.Pow: "power", sp.log: "ln", sp.Abs: "abs", sp.Min: "min", sp.Max: "max"},
    **{sp.Eq: "eq", sp.Ne: "neq", sp.Ge: "geq", sp.Gt: "gt", sp.Le: "leq", sp.Lt: "lt"},
    **{sp.And: "and", sp.Or: "or", sp.Xor: "xor", sp.Not: "not"},
}
_CONSTANTS = {sp.E: "exponentiale", sp.pi: "pi", sp.true: "true", sp.false: "false"}


def write_sbml(said: Declaration) -> str:
    return written_with_remark(said, lambda names: safe_names(names, [_PLACE, "time"]), _document, read_as_it_stands)


def _document(said: Declaration, remark: str) -> str:
    root = Element("sbml", xmlns="http://www.sbml.org/sbml/level3/version2/core", level="3", version="2")
    model = SubElement(
        root, "model", {"name": re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", said.name)} if said.name else {}
    )
    SubElement(SubElement(model, "annotation"), "allee_sym:remark", {"xmlns:allee_sym": REMARK, "json": remark})

    def add(group: str, tag: str, **attributes: str) -> Element:
        found = model.find(group)
        return SubElement(SubElement(model, group) if found is None else found, tag, attributes)

    add("listOfCompartments", "compartment", id=_PLACE, size="1", spatialDimensions="3", constant="true")
    kind = {"hasOnlySubstanceUnits": "true", "boundaryCondition": "false", "constant": "false", "compartment": _PLACE}
    for state in said.equations:
        start = said.initial.get(state, sp.Dummy()).xreplace(said.values)
        add(
            "listOfSpecies",
            "species",
            id=state.name,
            **kind,
            **({"initialAmount": decimal(start)} if start.is_number else {}),
        )
    for each in sorted(said.parameters() - {sp.Symbol(TIME)}, key=str):
        value = {"value": decimal(said.values[each])} if each in said.values else {}
        add("listOfParameters", "parameter", id=each.name, constant="true", **value)
    for name in said.auxiliary:
        add("listOfParameters", "parameter", id=name.name, constant="false")
    for state, start in said.initial.items():
        if not start.is_number:
            _put(add("listOfInitialAssignments", "initialAssignment", symbol=state.name), start)
    for tag, formulas in (("assignmentRule", said.auxiliary), ("rateRule", said.equations)):
        for name, formula in formulas.items():
            _put(add("listOfRules", tag, variable=name.name), formula)
    for index, (time, changes) in enumerate(said.events):
        event = add("listOfEvents", "event", useValuesFromTriggerTime="false")
        is_past = str(bool(time.xreplace(said.values).is_negative)).lower()
        _put(
            SubElement(event, "trigger", initialValue=is_past, persistent="true"),
            sp.Ge(sp.Symbol(TIME), time, evaluate=False),
        )
        _put(SubElement(event, "priority"), sp.Integer(len(said.events) - index))
        assignments = SubElement(event, "listOfEventAssignments")
        for state, new in changes.items():
            _put(SubElement(assignments, "eventAssignment", variable=state.name), new)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _put(parent: Element, formula: sp.Basic) -> None:
    SubElement(parent, "math", xmlns="http://www.w3.org/1998/Math/MathML").append(_mathml(in_plain_functions(formula)))


def _element(tag: str, *children: Element, text: str | None = None, **attributes: Any) -> Element:
    element = Element(tag, attributes)
    element.text = text
    element.extend(children)
    return element


def _applied(operator: str, *operands: sp.Basic) -> Element:
    return _element("apply", Element(operator), *map(_mathml, operands))


def _mathml(node: sp.Basic) -> Element:
    if node.is_Symbol and node.name == TIME:
        return _element("csymbol", text="time", encoding="text", definitionURL="http://www.sbml.org/sbml/symbols/time")
    if node.is_Symbol:
        return _element("ci", text=node.name)
    if node in _CONSTANTS:
        return Element(_CONSTANTS[node])
    if node.is_Rational:
        is_small = node.is_Integer and abs(node) <= _LARGEST_INTEGER
        return _element("cn", text=str(node), type="integer") if is_small else _element("cn", text=decimal(node))
    if node.is_Mul:
        below = [each for each in node.args if each.is_Pow and each.exp.is_Integer and each.exp < 0]
        if below:
            return _applied(
                "divide", sp.Mul(*(each for each in node.args if each not in below), evaluate=False), 1 / sp.Mul(*below)
            )
        return _applied("times", *node.args)
    if isinstance(node, sp.Heaviside | sp.sign):
        x, (low, middle) = node.args[0], (0, node.args[1]) if isinstance(node, sp.Heaviside) else (-1, 0)
        return _cases([(1, sp.Gt(x, 0, evaluate=False)), (low, sp.Lt(x, 0, evaluate=False)), (middle, sp.true)])
    if isinstance(node, sp.Piecewise):
        return _cases(node.args)
    if node.func not in _OPERATORS:
        raise UnsupportedError(
            f"SBML has no {type(node).__name__}. Write it with other functions, or pickle the model."
        )
    return _applied(_OPERATORS[node.func], *node.args)


def _cases(cases: Any) -> Element:
    pieces = (
        _element("otherwise", _mathml(sp.S(value)))
        if test is sp.true
        else _element("piece", _mathml(sp.S(value)), _mathml(test))
        for value, test in cases
    )
    return _element("piecewise", *pieces)
