"""Find values at which conditions about a model hold, or prove that there are none."""

from allee_sym.analysis.counterexamples._instances import instance, is_taken_by, points_at
from allee_sym.analysis.counterexamples._search import Outcome, Scope
