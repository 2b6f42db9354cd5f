"""Tables in CSV files and workbooks."""

from tnep.io.tables.table import Column, InputTable, read_table, write_table

__all__ = ["Column", "InputTable", "read_table", "write_table"]
