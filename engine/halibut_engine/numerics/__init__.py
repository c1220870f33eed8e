"""Numerical machinery that knows nothing about fish.

A kernel calls only kernels of its own file: numba's cache does not notice edits to another file.
"""
