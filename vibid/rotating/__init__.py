"""A turning machine: its speed, the names of its peaks, its bearings' faults, run-ups and balancing.

It may use `analysis` and all that lies below it.
"""
