"""The jobs, a folder each: its function, study keys, result, report and console."""
