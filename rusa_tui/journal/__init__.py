"""The journal of an experiment's jobs: its records, reader, writer and lock."""
