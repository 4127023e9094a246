"""Runs, ensembles, chance, and numpy functions of a model."""

from allee_sym.numerics.simulation._ensemble import ensemble, run_chunk
from allee_sym.numerics.simulation._euler import Recurrence, recurrence
from allee_sym.numerics.simulation._lambdify import NumericFunction, lambdify
from allee_sym.numerics.simulation._run import Run
from allee_sym.numerics.simulation._runs import Runs
from allee_sym.numerics.simulation._simulate import simulate
from allee_sym.numerics.simulation._stochastic import RandomRuns, stochastic
