"""Cycles, basins, fates and tipping points."""

from allee_sym.studies.attractors._basins import Basins, basins
from allee_sym.studies.attractors._cycles import Cycles, cycles, cycles_in
from allee_sym.studies.attractors._fates import Fates, fates
from allee_sym.studies.attractors._landscape import Landscape, time_scale, with_values
from allee_sym.studies.attractors._shooting import SEGMENTS, Cycle, Shooting
from allee_sym.studies.attractors._tipping import Tip, tipping
