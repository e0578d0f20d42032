"""Faults that show in the samples themselves, such as clipping and dropouts.

It may use `raw`.
"""
