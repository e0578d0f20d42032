"""A model's harmonic response and W, its modes, its statics and its whirl.

It may use `description` and `bearings`.
"""
