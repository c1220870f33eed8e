"""Editing an input table."""
