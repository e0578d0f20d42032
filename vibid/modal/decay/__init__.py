"""The modes of a ring-down, from the response alone.

It may use `poles`.
"""
