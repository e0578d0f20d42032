"""The commands of the design calculations: bearings, a spindle's statics and dynamics, and the lathe tests.

Each may use `cli` and the library, as every command does.
"""
