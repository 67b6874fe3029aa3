"""The search over instances, seeds and wide spaces, on a model in which most parameters have no effect."""
