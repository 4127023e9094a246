"""The Model value, its text format, exact values and typesetting."""
