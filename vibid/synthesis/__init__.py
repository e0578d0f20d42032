"""Synthetic recordings with a known truth, the demo, and the verification of an installation.

It may use `acceptance` and all that lies below it.
"""
