"""Limits, verdicts and batches."""
