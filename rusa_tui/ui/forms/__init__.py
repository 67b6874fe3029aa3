"""The forms that edit the experiment file: a file for each of its tables."""
