"""Decide statements about real numbers, and shorten conditions."""

from allee_sym.algebra.prover._decide import ROUNDS, Decision, Method, brief_witness
from allee_sym.algebra.prover._encoding import Encoding
from allee_sym.algebra.prover._guesses import promising_values, rounded_rows
from allee_sym.algebra.prover._implications import (
    Equations,
    plain_condition,
    proof_from,
    shortest_condition,
    simple_solution,
)
from allee_sym.algebra.prover._nlsat import Witness
from allee_sym.algebra.prover._region import Region
from allee_sym.algebra.prover._samples import Floats, random_points, real_roots
from allee_sym.algebra.prover._shorten import shortened, without_evident
from allee_sym.algebra.prover._sign_cases import SignCases
from allee_sym.algebra.prover._variety import Chart, Variety
