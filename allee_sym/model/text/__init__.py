"""Read the model text format, and warn of likely slips."""

from allee_sym.model.text._expressions import FUNCTIONS, WrittenOrder, parse_comparisons, parse_expression, quoting
from allee_sym.model.text._slips import Said, Slips
from allee_sym.model.text._text import located, read_declaration, read_file
from allee_sym.model.text._tokens import TIME, Token, tokenize
