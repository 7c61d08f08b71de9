"""A file as rows of cells, be it text or a workbook."""
