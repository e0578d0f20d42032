"""Frequency response functions and their modes: from a hammer, from a shaker, or ready in a file.

It may use `decay` and `poles`.
"""
