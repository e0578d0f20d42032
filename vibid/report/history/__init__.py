"""The history of a line: its tables, charts, page and CSV."""
