"""Integration, windows, spectra and levels: arrays in, arrays out."""
