"""Procedures in words, as curves, and applied to the real data."""
