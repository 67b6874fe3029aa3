"""Setting an experiment up step by step: from a pasted line or a preset, through a trial job, to the run."""
