"""The names of equilibria."""

from enum import StrEnum

from allee_sym._stored import Stored
from allee_sym.algebra.matrices import Spectrum


class Kind(Stored, StrEnum):
    """What an equilibrium looks like from nearby. Each member equals its text, as in `e.kind == "saddle"`.

    The eigenvalues of the Jacobian decide it, unless one has a zero real part. Then the nonlinear terms decide,
    through the flow on the centre manifold: the curve or surface along which nearby states change most slowly.

    Attributes
    ----------
    STABLE_NODE
        All eigenvalues are real and negative, so a disturbance dies away without oscillating.
    STABLE_FOCUS
        All have negative real parts and some are complex, so it dies away in damped oscillations.
    UNSTABLE_NODE
        All are real and positive.
    UNSTABLE_FOCUS
        All have positive real parts, and some are complex.
    SADDLE
        Some real parts are negative, some are positive, and none is zero.
    SINK
        A stable node or focus; interval methods could not tell which.
    SOURCE
        An unstable node or focus; interval methods could not tell which.
    SADDLE_NODE
        One eigenvalue is zero, and the flow on the centre manifold approaches on one side and leaves on the other.
    DEGENERATE_NODE
        One is zero, and that direction attracts, or repels, on both sides, as all the others do.
    DEGENERATE_SADDLE
        One is zero, and that direction attracts on both sides while another repels, or the reverse.
    WEAK_FOCUS
        There is one imaginary pair, and one of the first three Lyapunov coefficients is not zero.
    CENTER
        There are imaginary eigenvalues, and a conserved quantity keeps the oscillations from growing or dying.
    NON_HYPERBOLIC
        Some real part is zero, and none of the above applies or could be shown to.
    UNDECIDED
        The rates have no Jacobian there, or interval methods could not place an eigenvalue.

    Examples
    --------
    >>> import allee_sym as al
    >>> found = al.equilibria(al.models.strong_allee.at(a=1, A=20, K=100))
    >>> [each.kind for each in found]
    ['stable node', 'unstable node', 'stable node']
    >>> found[1].kind == al.Kind.UNSTABLE_NODE == "unstable node"
    True
    """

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
        """Whether no eigenvalue has a zero real part, so that the Jacobian alone settles stability."""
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
