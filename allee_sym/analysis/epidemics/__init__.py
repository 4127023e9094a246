"""The basic reproduction number, by the next-generation matrix."""

from allee_sym.analysis.epidemics._perron_root import PerronRoot
from allee_sym.analysis.epidemics._reproduction_number import reproduction_number
from allee_sym.analysis.epidemics._result import ReproductionNumber
