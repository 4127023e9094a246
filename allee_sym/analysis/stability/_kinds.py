"""The names of equilibria."""

from enum import StrEnum

from allee_sym.algebra.matrices import Spectrum


class Kind(StrEnum):
    """What an equilibrium looks like from nearby. Each member equals its text, as in `e.kind == "saddle"`."""

    STABLE_NODE = "stable node"
    STABLE_FOCUS = "stable focus"
    UNSTABLE_NODE = "unstable node"
    UNSTABLE_FOCUS = "unstable focus"
    SADDLE = "saddle"
    SINK = "sink"  # a stable node or focus; intervals could not tell which
    SOURCE = "source"
    SADDLE_NODE = "saddle-node"
    DEGENERATE_NODE = "degenerate node"
    DEGENERATE_SADDLE = "degenerate saddle"
    WEAK_FOCUS = "weak focus"
    CENTER = "center"
    NON_HYPERBOLIC = "non-hyperbolic"
    UNDECIDED = "undecided"

    @property
    def is_hyperbolic(self) -> bool:
        return self in ("saddle", "sink", "source") or "stable" in self

    def __repr__(self) -> str:
        return repr(self.value)


def linear_kind(spectrum: Spectrum) -> Kind:
    """Name a point by its eigenvalues. A node has real ones only; a saddle has some on each side."""
    if spectrum.zero or spectrum.imaginary:
        return Kind.NON_HYPERBOLIC
    if spectrum.left and spectrum.right:
        return Kind.SADDLE
    if spectrum.left:
        return {True: Kind.STABLE_NODE, False: Kind.STABLE_FOCUS, None: Kind.SINK}[spectrum.real]
    return {True: Kind.UNSTABLE_NODE, False: Kind.UNSTABLE_FOCUS, None: Kind.SOURCE}[spectrum.real]
