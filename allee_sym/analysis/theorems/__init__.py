"""The checker: theorems about trajectories, each with every hypothesis decided exactly.

A proof is a chain of steps. Each step is one classical theorem with its certificate, and turns what is `Known` into
more. Nothing here searches, and nothing outside can add to what is known.
"""

from allee_sym.analysis.theorems._bounds import (
    LEVEL,
    Boundedness,
    Ceilings,
    Comparison,
    LimitSets,
    Positivity,
    singular_states,
)
from allee_sym.analysis.theorems._conclusions import Escape, Extinction, GlobalStability, NoCycles, Permanence
from allee_sym.analysis.theorems._facts import Facts, Values, compare, is_affine
from allee_sym.analysis.theorems._known import Check, Known, Line, Shown, Step, Unproved, without_abs
from allee_sym.analysis.theorems._limit_sets import Constant, Elimination, OnCycles, Presence, faces, on_face
from allee_sym.analysis.theorems._lyapunov import Lyapunov, entropy
from allee_sym.analysis.theorems._persistence import (
    AtRest,
    AttractingBoundary,
    AverageLyapunov,
    Face,
    SingularRepeller,
    SlowInvasion,
    per_capita,
)
from allee_sym.analysis.theorems._plane import (
    Barrier,
    Centre,
    Dulac,
    OnlyEquilibrium,
    Pair,
    ToTheBoundary,
    TrappedCycle,
    divergence,
    linear_part,
    planar_region,
)
from allee_sym.analysis.theorems._regularity import Grade, defined, regular
from allee_sym.analysis.theorems._target import Target, occurrence, satisfying
from allee_sym.analysis.theorems._wording import in_words, rate_of
