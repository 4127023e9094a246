"""Arithmetic on vectors of doubles, compiled by LLVM."""

from allee_sym.numerics.compiler._lanes import DOUBLE, INTEGER, POINTER, Cell, Lanes, Machine, Rows
from allee_sym.numerics.compiler._vector_math import LIBRARY_FUNCTIONS, NoVectorForm, Translator
