"""From a table with a header to channels: the one path for text, spreadsheets and Parquet.

It may use `raw`.
"""
