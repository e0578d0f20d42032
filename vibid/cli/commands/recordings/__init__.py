"""The commands that describe, convert and show a recording.

Each may use `cli` and the library, as every command does.
"""
