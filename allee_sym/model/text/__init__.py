"""Read and write the model text format, and warn of likely slips. The readers of other formats build on it."""

from allee_sym.model.text._declaration import Declaration, at_line, located, placed
from allee_sym.model.text._expressions import (
    FUNCTIONS,
    FURTHER_FUNCTIONS,
    classified,
    parse_comparisons,
    parse_expression,
    quoting,
    typed_number,
)
from allee_sym.model.text._formulas import COMPARISONS, Formulas, WrittenOrder, truth
from allee_sym.model.text._printer import SourcePrinter, source_text
from allee_sym.model.text._slips import Said, Slips
from allee_sym.model.text._statements import lines_of
from allee_sym.model.text._text import read_declaration, read_file
from allee_sym.model.text._tokens import TIME, Token, tokenize
