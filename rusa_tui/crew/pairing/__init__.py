"""Crew pairing: column generation on the set covering model."""
