"""The history of a line: its SQLite file, and the yield, control charts and capability that follow from it.

It may use the results of a check. It imports nothing that reads recordings, so that an answer comes at once.
"""
