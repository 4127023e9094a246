"""Tell a model's format from its file's name, or from its text."""

import re
from collections.abc import Callable
from pathlib import Path

from allee_sym._errors import FileError
from allee_sym.model.exchange._latex import is_latex, read_latex
from allee_sym.model.exchange._sbml_reader import read_sbml
from allee_sym.model.exchange._sbml_writer import write_sbml
from allee_sym.model.exchange._xpp_reader import read_xpp
from allee_sym.model.exchange._xpp_writer import write_xpp
from allee_sym.model.text import Declaration, located, read_declaration, read_file
from allee_sym.model.values import MAX_CHARACTERS

_MOST_XML = 10 * MAX_CHARACTERS  # MathML takes about ten times the room of text
_XML = (".xml", ".sbml")


def declaration_in_file(path: Path) -> Declaration:
    suffix = path.suffix.lower()
    text = read_file(path, _MOST_XML)
    is_xml = suffix in _XML or bool(re.match(r"\s*<(\?xml|sbml)", text))
    _require_short(text, path.name, _MOST_XML if is_xml else MAX_CHARACTERS)
    reader = read_sbml if is_xml else {".ode": read_xpp, ".tex": read_latex}.get(suffix, declaration_in_text)
    return reader(text, path.name)


def declaration_in_text(text: str, source: str | None) -> Declaration:
    _require_short(text, source, MAX_CHARACTERS)
    return read_latex(text, source) if is_latex(text) else read_declaration(text, source)


def _require_short(text: str, source: str | None, most: int) -> None:
    if len(text) > most:
        raise located(f"the text is longer than {most:,} characters.", source, None)


def writer_for(path: Path) -> Callable[[Declaration], str]:
    suffix = path.suffix.lower()
    if suffix not in (*_XML, ".ode"):
        raise FileError(f'Cannot tell the format of "{path.name}". End it in .model, .xml, .sbml or .ode.')
    return write_xpp if suffix == ".ode" else write_sbml
