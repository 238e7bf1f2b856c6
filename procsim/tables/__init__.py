"""Reads measured data from CSV, TSV and xlsx files, or from DataFrames, as people save them."""

from .headers import column_named
from .table import read_table

__all__ = ["column_named", "read_table"]
