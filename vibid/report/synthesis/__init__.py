"""Synthetic recordings and the check of an installation: their plots."""
