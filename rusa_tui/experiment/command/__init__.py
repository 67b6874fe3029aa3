"""Filling a setting into the job's command and templates."""
