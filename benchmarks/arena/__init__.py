"""Tuning problems with one input, and other tuners' recorded runs on them."""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # so that CPU times can be compared
