"""The simulation: random futures, procedures, and the compiled loop."""
