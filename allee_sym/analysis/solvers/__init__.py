"""The methods that find equilibria, and the choice among them."""

from allee_sym.analysis.solvers._boxed_points import BoxedPoint, Face
from allee_sym.analysis.solvers._finder import Finder, search_box
from allee_sym.analysis.solvers._rational import components, families, real_components
from allee_sym.analysis.solvers._reduction import Assumed, Piece
from allee_sym.analysis.solvers._special_cases import special_conditions, substitutions
from allee_sym.analysis.solvers._transcendental import EnclosedPoint
