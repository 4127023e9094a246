"""Results as blocks of a document, and as JSON."""

from allee_sym.documents.sections._epidemics import reproduction_data, reproduction_section, reproduction_table
from allee_sym.documents.sections._json import analysis_data, model_data, plain, variation_data
from allee_sym.documents.sections._sections import (
    check_section,
    equilibria_section,
    equilibria_table,
    geometry_sections,
    matrix_entries,
    variation_section,
)
from allee_sym.documents.sections._theorems import labels, theorems
