"""Sliders in Jupyter."""
