"""The panes that `tabs` lists, and their parts."""
