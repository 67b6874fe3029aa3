"""`Tuner` in a script: tune simulated annealing on a small travelling salesman problem."""

import math
import random

from rusa_tui import Tuner

PARAMETERS = {
    "temperature": {"type": "float", "min": 0.01, "max": 100.0, "log": True},
    "cooling": {"type": "float", "min": 0.99, "max": 0.9999},
    "steps": {"type": "int", "min": 500, "max": 10_000, "step": 100},
}
KPIS = {"length": {"goal": "min"}, "moves": {"max": 1000}}

places = random.Random(1)
CITIES = [(places.uniform(0, 100), places.uniform(0, 100)) for _ in range(40)]


def anneal(temperature: float, cooling: float, steps: int) -> dict[str, float]:
    rng, tour, moves = random.Random(0), list(CITIES), 0
    for _ in range(steps):
        i, j = sorted(rng.sample(range(1, len(tour)), 2))
        a, b, c, d = tour[i - 1], tour[i], tour[j], tour[(j + 1) % len(tour)]
        longer = math.dist(a, c) + math.dist(b, d) - math.dist(a, b) - math.dist(c, d)
        if longer < temperature * rng.expovariate(1):
            tour[i : j + 1] = reversed(tour[i : j + 1])
            moves += 1
        temperature *= cooling
    return {"length": sum(map(math.dist, tour, tour[1:] + tour[:1])), "moves": moves}


tuner = Tuner(PARAMETERS, KPIS, jobs=30, parallel=5, seed=0)
for _ in range(6):
    for setting in tuner.ask(5):
        tuner.tell(setting, anneal(**setting))  # None instead, if the job had failed

best = tuner.best()[0]
print(f"Best setting: {best.setting}")
print(f"Length {best.kpis['length']:.1f} in {best.kpis['moves']:.0f} moves")
guess = tuner.predict(best.setting | {"steps": 2000})["length"]
print(f"With 2000 steps, expect {guess.value:.0f} (90%: {guess.low:.0f} to {guess.high:.0f})")
