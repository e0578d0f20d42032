"""Channels as a file holds them, and what all readers share: names, axes and time bases.

It uses no other folder of `acquisition`.
"""
