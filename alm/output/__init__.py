"""What a run leaves behind: the summary, tables, the workbook and the report."""
