"""Mechanics: beams, bearings and the calculations of spindle design.

It may use `core`, but knows no signal or recording.
"""
