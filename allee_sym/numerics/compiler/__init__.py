"""Formulas as tapes of operations on vectors of doubles, which LLVM compiles or an interpreter runs."""

from allee_sym.numerics.compiler._arrays import address, exponentials
from allee_sym.numerics.compiler._derivatives import gradients
from allee_sym.numerics.compiler._elimination import Factors
from allee_sym.numerics.compiler._host import can_compile, machine_code, vector_width
from allee_sym.numerics.compiler._interpreter import WORD, instructions, write_interpreter
from allee_sym.numerics.compiler._lanes import DOUBLE, INTEGER, POINTER, UNROLLED, Cell, Lanes, Machine, Rows
from allee_sym.numerics.compiler._lowering import write_formula, write_routine
from allee_sym.numerics.compiler._tape import Node, Routine, Tape, TooLong
from allee_sym.numerics.compiler._translator import NoVectorForm, Translator
