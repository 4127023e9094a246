"""How formulas and results are written, as text and as LaTeX."""

from allee_sym.model.display._display import (
    Cell,
    Formula,
    Listed,
    Piece,
    Sectioned,
    Typeset,
    aligned,
    as_formula,
    cell_text,
    joined,
    rounded,
    values_cell,
)
from allee_sym.model.display._printers import Star, Style, TextPrinter, collected, plain_text, width
from allee_sym.model.display._summary import briefly_shown
from allee_sym.model.display._symbol_map import Assignment, Name, SymbolMap, entries_for, name_of
from allee_sym.model.display._words import GREEK, name_latex, one_line, words_in_math, words_latex
