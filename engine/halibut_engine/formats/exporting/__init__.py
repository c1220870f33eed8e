"""Writing results and inputs for people and other programs."""
