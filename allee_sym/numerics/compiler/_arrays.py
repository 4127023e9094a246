"""numpy's arrays in machine code."""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir

from allee_sym.numerics.compiler._host import can_compile, machine_code, vector_width
from allee_sym.numerics.compiler._lanes import INTEGER, POINTER, Machine, Rows
from allee_sym.numerics.compiler._operations import exp
from allee_sym.numerics.floats import Floats

_first_byte = ctypes.c_char.from_buffer


def address(array: Any) -> int:
    return ctypes.addressof(_first_byte(array))  # several times quicker than array.ctypes.data


def exponentials(logarithms: Floats) -> Floats:
    """Return the very densities that the kernels see. On most processors numpy takes them one at a time."""
    if not (logarithms.size and can_compile()):
        return np.exp(logarithms)
    densities = logarithms.copy()
    _exp_in_place()[0](address(densities), densities.size)
    return densities


@cache
def _exp_in_place() -> tuple[Any, Any]:
    module = ir.Module()
    rest = None  # the function for what does not fill a vector
    for name, lanes in (("rest", 1), ("vectors", vector_width())):
        m = Machine(module, name, [POINTER, INTEGER], lanes)
        start, size = m.function.args
        rows, count = Rows(m, start, lanes), m.builder.udiv(size, INTEGER(lanes))
        for index in m.range(count):
            rows[index] = exp(m, rows[index])
        if rest is not None:
            m.builder.call(rest, [rows.address(count), m.builder.urem(size, INTEGER(lanes))])
        m.builder.ret_void()
        rest = m.function
    engine = machine_code(str(module))
    return ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)(engine.get_function_address("vectors")), engine
