"""Theorems about trajectories, as users see them: their conditions, proofs and refutations."""

from allee_sym.analysis.dynamics._dynamics import Dynamics, dynamics
from allee_sym.analysis.dynamics._necessity import Necessity
from allee_sym.analysis.dynamics._proof import Case, Proof, ProofStep
from allee_sym.analysis.dynamics._property import Findings, Property
from allee_sym.analysis.dynamics._question import Name as PropertyName, Question
