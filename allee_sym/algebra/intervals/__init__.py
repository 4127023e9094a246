"""Rigorous enclosures, and zeros certified by Krawczyk's test."""

from allee_sym.algebra.intervals._ball_zero import BallZero, interval_spectrum
from allee_sym.algebra.intervals._float_boxes import BoxSearch
from allee_sym.algebra.intervals._intervals import Interval, Undefined, interval_sign, intervals
from allee_sym.algebra.intervals._krawczyk import CertifiedZero, IsolatedRoot, System
from allee_sym.algebra.intervals._search import Bounds, Search
