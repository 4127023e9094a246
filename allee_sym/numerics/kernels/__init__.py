"""Integrators in machine code: an explicit and a stiff method, over shared lanes, step control and events."""

from allee_sym.numerics.kernels._kernel import Kernel, kernel, lanes_for
