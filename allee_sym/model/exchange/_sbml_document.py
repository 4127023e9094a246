"""Open an SBML document safely, and refuse by name what is not supported."""

import re
from itertools import pairwise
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
_TOO_LARGE = f"elements are nested more than {_DEEPEST} deep, or a formula has more than {_WIDEST:,} terms."
_FOR_DISPLAY = ("layout", "render", "groups")


def opened(text: str, source: str | None) -> tuple[ModuleType, Any, str | None]:
    """Return libsbml, the document, and the remark if this package wrote one."""
    body = re.sub(r"\A\s*(<\?xml[^>]*\?>)?", lambda start: "\n" * start[0].count("\n"), text)
    survey = _Survey(body, source)
    libsbml = optional("libsbml", "sbml")
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + survey.bare)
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
    return libsbml, document, survey.remark


class _Survey:
    """Reads the XML once without libsbml, which might expand entities.

    Attributes:
        remark: What this package wrote into the file, if it did.
        bare: The XML with empty notes and annotations, over which libsbml would spend much of its time.
    """

    def __init__(self, text: str, source: str | None) -> None:
        self.remark: str | None = None
        self._source, self._spaces = source, set[str]()
        self._children: list[int] = []  # of each open element, those that are MathML
        self._cuts = [0]  # in bytes, where each stretch that is kept begins and ends
        self._aside = 0  # how deep the parser is within notes or an annotation
        data, parser = text.encode(errors="replace"), expat.ParserCreate("UTF-8", namespace_separator=" ")
        self._parser, parser.StartElementHandler, parser.EndElementHandler = parser, self._start, self._end
        parser.StartDoctypeDeclHandler = lambda *_: self._refuse("a DOCTYPE or an XML entity is not read. Remove it.")
        try:
            parser.Parse(data, True)
        except expat.ExpatError as error:
            raise located(
                f"this is not well-formed XML: {expat.ErrorString(error.code)}.", source, error.lineno
            ) from None
        stretches = enumerate(data[a:b] for a, b in pairwise([*self._cuts, len(data)]))
        self.bare = b"".join(b"\n" * each.count(b"\n") if index % 2 else each for index, each in stretches).decode()

    def _refuse(self, problem: str) -> None:
        raise located(problem, self._source, self._parser.CurrentLineNumber)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if self._aside:
            self._aside += 1
            if len(self._children) + self._aside - 1 > _DEEPEST:
                self._refuse(_TOO_LARGE)
            if len(self._cuts) % 2:
                self._cuts.append(self._parser.CurrentByteIndex)
            if self.remark is None and name.startswith(REMARK + " "):
                self.remark = attributes.get("json", "")
            return
        (space, _, tag), children = name.rpartition(" "), self._children
        if not children and tag != "sbml":
            self._refuse(f"this is XML, but not SBML: it begins with <{tag}>.")
        for each in {space, *[key.rpartition(" ")[0] for key in attributes if children]} - self._spaces:
            self._spaces.add(each)
            if (package := _PACKAGE.fullmatch(each)) and package[1] not in _FOR_DISPLAY:
                advice = " Flatten the model first, as libsbml can." * (package[1] == "comp")
                self._refuse(f'the SBML package "{package[1]}" is not supported.{advice}')
        if tag == "csymbol" and "/symbols/distrib/" in attributes.get("definitionURL", ""):
            self._refuse('the SBML package "distrib" is not supported, and this formula draws a random number with it.')
        if is_formula := space.endswith("MathML") and bool(children):
            children[-1] += 1
        children.append(0)
        if len(children) > _DEEPEST or (is_formula and children[-2] > _WIDEST):
            self._refuse(_TOO_LARGE)
        self._aside = int(tag in ("notes", "annotation") and space.startswith("http://www.sbml.org/"))

    def _end(self, _: str) -> None:
        if self._aside > 1:
            self._aside -= 1
            return
        if len(self._cuts) % 2 == 0:
            self._cuts.append(self._parser.CurrentByteIndex)
        self._aside = 0
        self._children.pop()
