"""What happens near an equilibrium: its kind, its centre manifold, and conserved quantities."""

from allee_sym.analysis.stability._behaviour import Behaviour, behaviour
from allee_sym.analysis.stability._centre_manifold import NormalForm, pair_frequency_squared, symbolic_normal_form
from allee_sym.analysis.stability._first_integrals import first_integrals, linear_laws, whole_weights
from allee_sym.analysis.stability._kinds import Kind
