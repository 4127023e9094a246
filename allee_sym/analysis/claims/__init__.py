"""Prove or refute what a paper asserts."""

from allee_sym.analysis.claims._claims import Claim, Finding, finding
from allee_sym.analysis.claims._question import Question, about_another_root, with_roots_bound
from allee_sym.analysis.claims._statements import as_statement, further_symbols
from allee_sym.analysis.claims._verdict import Status, Theorem, Verdict
from allee_sym.analysis.claims._verify import verify
