"""Solve polynomial systems, by triangular sets or by eigenvalues."""

from allee_sym.algebra.elimination._decompose import Component, SpecialCase, decompose
from allee_sym.algebra.elimination._quotient import solve_by_eigenvalues, univariate
