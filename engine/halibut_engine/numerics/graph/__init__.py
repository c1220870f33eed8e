"""An expression graph: arrays of formulas are recorded, and kernels differentiate them thrice.

`expression` records a `Tape`, `layout` turns it into a `Graph`, and `kernels` works on that.
"""
