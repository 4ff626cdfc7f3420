"""The parts of the report, each made from a plan as blocks of text, tables and charts."""
