"""Fit a model to a time series."""

from allee_sym.studies.fitting._fit import Fit, fit
from allee_sym.studies.fitting._residuals import Problem
