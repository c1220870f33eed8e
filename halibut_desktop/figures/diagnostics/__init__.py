"""Figures of checks and comparisons."""
