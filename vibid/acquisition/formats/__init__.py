"""One module or folder for each format, with `read(path)`. The registry in `acquisition._read` imports it on demand.

It may use `tables`, `health` and `raw`.
"""
