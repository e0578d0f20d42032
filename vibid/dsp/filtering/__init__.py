"""Integration, band filters and envelopes, and the choice of a default band.

It may use `spectral`.
"""
