"""Import of CSV files and workbooks."""
