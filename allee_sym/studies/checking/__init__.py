"""Check closed forms against numerics."""

from allee_sym.studies.checking._crosscheck import Check, Crosscheck, crosscheck
