"""Which job goes where, which job stops, and each host's health. These are decisions, with no I/O."""
