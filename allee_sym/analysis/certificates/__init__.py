"""The searches for certificates. They only propose: every step goes to the checker in `theorems`."""

from allee_sym.analysis.certificates import _routes as routes, _supplied as supplied
from allee_sym.analysis.certificates._barriers import near_hopf_points
from allee_sym.analysis.certificates._cloud import Cloud, Numbers
from allee_sym.analysis.certificates._quest import Quest, parameter_facts, without_idle_steps
from allee_sym.analysis.certificates._terms import siphons, stability_quantities
