"""MAT, HDF5 and NPZ. Each fills a `Tree` of named arrays, in which `_tree` finds the channels.

It may use `tables` and `raw`.
"""
