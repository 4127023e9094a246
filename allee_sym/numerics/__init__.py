"""Floating point: numerical functions and integrators. Independent of the exact analysis, which it checks."""
