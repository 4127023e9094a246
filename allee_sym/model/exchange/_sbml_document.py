"""Open an SBML document safely, and refuse by name what is not supported."""

import re
from types import ModuleType
from typing import Any
from xml.parsers import expat

from allee_sym._errors import ModelWarning
from allee_sym._extras import optional
from allee_sym._warnings import warn
from allee_sym.model.text import located, placed

REMARK = "urn:allee-sym:remark"
_DEEPEST, _WIDEST = 200, 5000  # libsbml recurses as deep as an element is nested, and as a sum is long
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_FOR_DISPLAY = ("layout", "render", "groups")


def opened(text: str, source: str | None) -> tuple[ModuleType, Any, str | None]:
    """Return libsbml, the document, and the remark if this package wrote one."""
    body = re.sub(r"\A\s*(<\?xml[^>]*\?>)?", lambda start: "\n" * start[0].count("\n"), text)
    remark = _surveyed(body, source)
    libsbml = optional("libsbml", "sbml")
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + body)
    for error in map(document.getError, range(document.getNumErrors())):
        # Faults in notes, annotations and units do not change the equations, and are common.
        is_in_maths = 10200 <= error.getErrorId() < 10300 or error.getCategory() == libsbml.LIBSBML_CAT_XML
        if error.isFatal() or (error.isError() and is_in_maths):
            raise located(f"this is not valid SBML: {error.getShortMessage().rstrip('.')}.", source, error.getLine())
    model = document.getModel()
    if model is None:
        raise located("there is no model in this SBML document.", source, None)
    if document.getLevel() < 2:
        raise located("SBML level 1 is not supported. Convert the file to level 2 or 3.", source, None)
    for rule in (each for each in model.getListOfRules() if each.isAlgebraic()):
        raise located(
            "algebraic rules are not supported. Solve it, and give an assignment rule.", source, rule.getLine()
        )
    for each in (each for each in model.getListOfReactions() if each.getFast()):
        raise located(f"fast reactions are not supported, and {each.getId()} is one.", source, each.getLine())
    for each in model.getListOfConstraints():
        warn(
            placed("constraints are not checked. They do not change the equations.", source, each.getLine()),
            ModelWarning,
        )
        break
    return libsbml, document, remark


def _surveyed(text: str, source: str | None) -> str | None:
    """Read the XML once without libsbml, which might expand entities."""
    parser = expat.ParserCreate(namespace_separator=" ")
    children: list[int] = []
    remarks: list[str] = []

    def refuse(problem: str) -> None:
        raise located(problem, source, parser.CurrentLineNumber)

    def start(name: str, attributes: dict[str, str]) -> None:
        space, _, tag = name.rpartition(" ")
        if not children and tag != "sbml":
            refuse(f"this is XML, but not SBML: it begins with <{tag}>.")
        for each in (space, *(key.rpartition(" ")[0] for key in attributes if children)):
            if (package := _PACKAGE.fullmatch(each)) and package[1] not in _FOR_DISPLAY:
                advice = " Flatten the model first, as libsbml can." * (package[1] == "comp")
                refuse(f'the SBML package "{package[1]}" is not supported.{advice}')
        if tag == "csymbol" and "/symbols/distrib/" in attributes.get("definitionURL", ""):
            refuse('the SBML package "distrib" is not supported, and this formula draws a random number with it.')
        if space == REMARK:
            remarks.append(attributes.get("json", ""))
        children[-1:] = [count + space.endswith("MathML") for count in children[-1:]]
        children.append(0)
        if len(children) > _DEEPEST or max(children[-2:]) > _WIDEST:
            refuse(f"elements are nested more than {_DEEPEST} deep, or a formula has more than {_WIDEST:,} terms.")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: children.pop()
    parser.StartDoctypeDeclHandler = lambda *_: refuse("a DOCTYPE or an XML entity is not read. Remove it.")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise located(f"this is not well-formed XML: {expat.ErrorString(error.code)}.", source, error.lineno) from None
    return remarks[0] if remarks else None
