"""How many feasible points a family has, in terms of the parameters alone."""

from allee_sym.analysis.counting._conditions import NOT_ONE_POLYNOMIAL, Counting
