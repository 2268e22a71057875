"""A user's table, from delimited text or a workbook."""
