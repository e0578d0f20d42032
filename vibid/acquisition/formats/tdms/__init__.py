"""NI's TDMS. `_reader` is its entry.

It may use `tables` and `raw`.
"""
