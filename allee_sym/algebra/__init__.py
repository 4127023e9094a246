"""Polynomials, real roots, signs and the decision procedure. Nothing here knows any ecology."""
