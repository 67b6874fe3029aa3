"""The way out to other machines. `machine.Machine` is the door; this package knows nothing of tuning."""
