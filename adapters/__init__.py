"""Runs jobs on hosts, this machine included. Start at `machine.Machine`; this package knows nothing of tuning."""
