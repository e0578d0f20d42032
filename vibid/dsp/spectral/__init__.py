"""Spectra and their averages, peaks, and the power in a band.

It may use the modules at the top of `dsp`.
"""
