"""Performance statistics and result tables, for any simulated population."""
