"""Checks on a fit, written against the result that all models share."""
