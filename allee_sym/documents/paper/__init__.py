"""The analysis section of a paper: theorems with their proofs, written from results that were proved."""

from allee_sym.documents.paper._budget import Budget
from allee_sym.documents.paper._names import Labels, check_labels
from allee_sym.documents.paper._paper import Paper, Results, write_paper
from allee_sym.documents.paper._regimes import Regime
