"""The model file: its tables, its parameters and tolerances, and where its bodies lie.

It may use `bearings`.
"""
