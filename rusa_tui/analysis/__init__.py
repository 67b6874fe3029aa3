"""Everything that is shown of an experiment, computed from its journal by pure functions."""
