"""Work that needs both the exact and the numerical half."""
