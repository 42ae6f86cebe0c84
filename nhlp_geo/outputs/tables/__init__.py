"""A plan as tables, for the report and for spreadsheets."""
