"""Exact diagrams in one parameter, and maps in two."""

from allee_sym.analysis.bifurcations._branches import Branch, branches, special_points
from allee_sym.analysis.bifurcations._regimes import Curve, Drawing, Portrait, Regimes, Region, exact_regimes
from allee_sym.analysis.bifurcations._slices import Slice, range_ends, sliced
from allee_sym.analysis.bifurcations._special_point import Oscillation, SpecialPoint
