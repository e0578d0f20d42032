"""One function for each metric, listed in `_registry`.

It may use `record` and `spec`.
"""
