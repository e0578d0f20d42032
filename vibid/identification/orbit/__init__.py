"""The target's motion in both planes: each line's ellipse, the orbit and its largest radius, with their intervals.

It may use `inference`.
"""
