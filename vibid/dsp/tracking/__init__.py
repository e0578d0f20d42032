"""Following a shaft: tacho pulses, order tracks, and a speed that wanders.

It may use `spectral`.
"""
