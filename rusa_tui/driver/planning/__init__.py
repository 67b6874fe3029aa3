"""What to run next: the baseline, the search's proposals, repeats, and settings that the operator asks for."""
