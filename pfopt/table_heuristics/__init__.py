"""Heuristics for the rows and columns of a table that are no users or channels. Files and DataFrames share them."""
