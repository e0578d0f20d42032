"""A turning machine: its speed, the names of its peaks, its bearings' faults, and run-ups.

It may use `analysis` and all that lies below it.
"""
