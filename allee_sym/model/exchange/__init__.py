"""Models in other people's formats: SBML, XPPAUT and LaTeX. Each reader gives a declaration, as model text does."""

from allee_sym.model.exchange._formats import declaration_in_file, declaration_in_text, writer_for
