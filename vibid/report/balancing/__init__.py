"""Balancing: its tables, polar plot and page."""
