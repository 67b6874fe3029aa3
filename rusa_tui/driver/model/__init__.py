"""The worker process that fits the models, its client, and the observations that are sent to it."""
