"""Judging a recording by a spec: loading the spec, the verdicts, and their results.

It may use `rotating`, `identification` and all that lies below them.
"""
