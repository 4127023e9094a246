"""The Model value, and the ways to declare, write and replicate one."""

from allee_sym.model.definition._confined import Confined
from allee_sym.model.definition._model import Model, require_model
from allee_sym.model.definition._patches import patches
