"""Remove parameters by scaling."""

from allee_sym.analysis.scaling._scaling import Scaling, nondimensionalize
from allee_sym.analysis.scaling._symmetries import symmetries
