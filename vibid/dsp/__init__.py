"""Signal processing, with arrays in and arrays out. The modules here serve all three folders.

It may use `core`, but knows no signal or recording.
"""
