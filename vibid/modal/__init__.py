"""Natural frequency, damping and stiffness from tap tests and hysteresis loops, and the chatter limit from an FRF.

It may use `analysis`, `acquisition`, `dsp`, `models` and `core`.
"""
