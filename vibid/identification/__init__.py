"""The target's vibration from sensors elsewhere, with its intervals and how far to trust it.

It may use `rotating`, `modal` and all that lies below them.
"""
