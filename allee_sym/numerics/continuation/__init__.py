"""Follow curves of solutions, and the flow with its derivatives."""

from allee_sym.numerics.continuation._continuation import Equations, Node, bracketed, corrected, followed
from allee_sym.numerics.continuation._flow import Face, Flow, flow, is_invariant, on_face
