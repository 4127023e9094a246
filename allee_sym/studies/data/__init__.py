"""Read time series from files and tables."""

from allee_sym.studies.data._observations import Observations, observations
