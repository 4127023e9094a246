"""Which inputs a formula or a simulated state depends on most, over whole ranges of them."""

from allee_sym.studies.sensitivity._result import TITLES, Sensitivity
from allee_sym.studies.sensitivity._study import sensitivity
