"""Work coming in and results going out: starter files, imports, exports and the report."""
