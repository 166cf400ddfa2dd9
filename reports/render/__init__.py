"""Writing a table as text, CSV, JSON, Markdown or a workbook."""
