"""Screens that ask one thing, or show one thing, over a pane."""
