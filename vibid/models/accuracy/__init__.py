"""Running accuracy: from the errors of the bearings to the orbit of the tool.

It may use `solvers`, `description` and `bearings`.
"""
