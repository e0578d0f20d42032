"""The commands of a production line: they learn limits, judge units and keep their history.

Each may use `cli` and the library, as every command does.
"""
