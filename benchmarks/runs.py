"""Recorded runs of tuners: their seeds, their files, and the spread of figures made from them."""

import json
import random
import statistics


def seed_range(text):
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def load(paths, key):
    """Each file has one JSON line a run. Of runs that agree in the fields of `key`, the last counts."""
    runs = (json.loads(line) for path in paths for line in path.read_text().splitlines())
    return list({tuple(run[field] for field in key): run for run in runs}.values())


def with_interval(figure, groups):
    """`figure(groups)` as text, with its 90% interval from drawing each group's runs again."""
    rng = random.Random(0)
    draws = [figure({key: rng.choices(runs, k=len(runs)) for key, runs in groups.items()}) for _ in range(400)]
    low, *_, high = statistics.quantiles(draws, n=20)
    return f"{figure(groups):.2f} ({low:.2f} to {high:.2f})"
