"""Where a family of equilibria bifurcates, in symbolic parameters."""

from allee_sym.analysis.thresholds._critical import Bifurcation, Critical, Event
from allee_sym.analysis.thresholds._crossings import Crossing
from allee_sym.analysis.thresholds._naming import checked_name
from allee_sym.analysis.thresholds._threshold import StarredThreshold, Threshold
from allee_sym.analysis.thresholds._thresholds import Thresholds, thresholds
from allee_sym.analysis.thresholds._unfolding import Unfolding
