"""Remove parameters by scaling."""

from allee_sym.analysis.scaling._nondimensionalize import nondimensionalize
from allee_sym.analysis.scaling._scaling import Scaling
from allee_sym.analysis.scaling._symmetries import symmetries
