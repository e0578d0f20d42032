"""Synthetic signals and recordings with a known truth."""
