"""Kriging models of the KPIs, and what they say about settings never run."""
