"""A file for each numbered pane."""
