"""Fitting a model's parameters to tap tests.

It may use `measured` and `inference`.
"""
