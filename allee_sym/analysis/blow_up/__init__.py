"""Which starts tend to a point that has no useful Jacobian, decided by blowing the point up."""

from allee_sym.analysis.blow_up._conditions import Conditions, in_parameters
from allee_sym.analysis.blow_up._local import is_continuous, is_undefined_at
from allee_sym.analysis.blow_up._portrait import Portrait, portrait
