"""Equilibria as users see them, with nullclines and the Jacobian."""

from allee_sym.analysis.equilibria._count_table import Counts
from allee_sym.analysis.equilibria._counts import Count, Distinct
from allee_sym.analysis.equilibria._equilibria import Equilibria, equilibria
from allee_sym.analysis.equilibria._equilibrium import Equilibrium, member
from allee_sym.analysis.equilibria._geometry import Nullclines, eliminant, jacobian, nullclines
from allee_sym.analysis.equilibria._laws import confined, confined_at, confined_over
from allee_sym.analysis.equilibria._level_set import level_set_notes
from allee_sym.analysis.equilibria._membership import (
    can_share_points,
    continues,
    distinct_count,
    has_species_of,
    is_equilibrium,
    is_given_by_none,
)
from allee_sym.analysis.equilibria._origins import (
    Marked,
    Origin,
    is_marked,
    origins_in,
    owners_of_formulas,
    with_meanings,
)
from allee_sym.analysis.equilibria._singular import SingularPoint
from allee_sym.analysis.equilibria._starred import Starred
