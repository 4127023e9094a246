"""scipy's integrators, and the reasons for which a run fails."""

from allee_sym.numerics.integrators._array_switches import first_switch, onset_slack
from allee_sym.numerics.integrators._failures import failure_message
from allee_sym.numerics.integrators._lsoda import lsoda_turn
from allee_sym.numerics.integrators._scipy_path import ScipyRun
