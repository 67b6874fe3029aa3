"""Crew rostering: seeded local search."""
