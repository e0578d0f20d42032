"""A run-up: each order's phasors, the resonances in them, and what a model makes of them at its target.

It may use the tacho, and all that lies below `rotating`.
"""
