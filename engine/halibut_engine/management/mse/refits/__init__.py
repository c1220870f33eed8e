"""Procedures with the assessment in the loop, and getting their many fits done."""
