"""Check closed forms against numerics."""

from allee_sym.studies.checking._crosscheck import Crosscheck, crosscheck
