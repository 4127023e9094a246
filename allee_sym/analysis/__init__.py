"""Exact analysis: nullclines, equilibria and their stability."""
