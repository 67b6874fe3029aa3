"""Real daemons, private to one test or benchmark: plain context managers that listen on loopback only."""
