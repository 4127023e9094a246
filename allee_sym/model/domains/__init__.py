"""What is assumed of parameters, and where the rates are defined and smooth."""

from allee_sym.model.domains._assumptions import ParameterSigns, declared_signs, inequalities, plainly_admitted
from allee_sym.model.domains._domain import Domain
from allee_sym.model.domains._neighbourhood import LinearPart, Place, linear_part
from allee_sym.model.domains._switches import Jump, NotDefined, Resolver, parts_of_face
