"""Numerical machinery that knows nothing about fish.

A kernel that calls those of another file must name them to `linking.kernel_using`.
"""
