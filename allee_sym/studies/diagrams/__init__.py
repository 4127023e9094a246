"""The bifurcation diagram in one parameter, with its cycles, and the map in two."""

from allee_sym.studies.diagrams._cycle_branches import CycleBranch
from allee_sym.studies.diagrams._diagram import Diagram, bifurcations
from allee_sym.studies.diagrams._map import regimes
from allee_sym.studies.diagrams._raster import Raster
