"""A simulation of bad nights: the real driver, in this process and on a virtual clock, against hosts that fail.

Real: `Tuning`, the planner, the loops, the journal on disk, `Machine` and its tracker, and the reading of output.
Simulated: the search's proposals, the link, and all that `sh` would do on a host, which other tests cover.
"""
