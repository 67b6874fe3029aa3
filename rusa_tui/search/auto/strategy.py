"""The default strategy: a Kriging model of each KPI, read in turns with more and less trust."""

from dataclasses import replace
from functools import partial

import numpy as np

from rusa_tui.experiment.search_options import SearchOptions
from rusa_tui.search.auto.beliefs import Beliefs, Outlook
from rusa_tui.search.auto.candidates import along_axes, evolve, favouring_first, mutated
from rusa_tui.search.encoding import Array, Encoding, point_keys
from rusa_tui.search.ranking import best_first
from rusa_tui.search.strategy import Situation

_PICKS_PER_FIT = 50
_ROUNDS = 5
TURNS = {
    "X": Outlook(2, False, True, 2, True),
    "H": Outlook(1, False, True, 1, True),
    "k": Outlook(2, False, True, 2, True),
    "e": Outlook(),
    "g": Outlook(0.3),
    "n": Outlook(luck=False),
    "F": Outlook(0.8, heavy=True),
    "f": Outlook(1, False, True),
    "x": Outlook(2.5, False, True),
    "c": Outlook(2, False),
    "r": Outlook(2, False),
}
PLAN = ["eFFcf", "gFrfe"]


class Auto:
    def design_size(self, encoding: Encoding, options: SearchOptions) -> int:
        return options.initial or 10

    def propose(self, situation: Situation, count: int) -> Array:
        encoding, rng = situation.encoding, situation.rng
        order = best_first(situation.kpis, situation.values, situation.eligible)
        beliefs = Beliefs(situation, order)
        several = sum(bool(kpi.goal) for kpi in situation.kpis) > 1
        leaders = situation.finished[order[: 30 if several else 8]]
        picks = spares = leaders[:0]
        for _ in range(min(count, _PICKS_PER_FIT)):
            jobs = len(situation.tried)
            plan = PLAN[-1] if jobs >= 35 else PLAN[0]
            turn = plan[jobs % len(plan)]
            score = partial(beliefs.score, outlook=TURNS[turn])
            pool = picks[:0]
            if turn in "cr" and not several:
                columns = np.flatnonzero(~np.isnan(leaders[0])).tolist()
                columns = columns if turn == "c" else [int(rng.choice(columns))]
                pool = evolve(situation, score, along_axes(encoding, leaders[0], columns, 150, rng), 0)
            if turn == "k" and not several:
                starts = favouring_first(leaders[:4], 3, rng)[:1].repeat(2 * encoding.dimensions, axis=0)
                ends = np.tile(np.eye(encoding.dimensions, dtype=bool), (2, 1))
                starts[ends] = np.repeat([0, 1], encoding.dimensions)
                pool = evolve(situation, lambda p: rng.random(len(p)), starts, 0)
            if not len(pool):
                near = mutated(encoding, favouring_first(leaders, 200, rng), rng, (-2.5, -0.3))
                pool = evolve(situation, score, np.vstack([spares, encoding.sample(100, rng), near]), _ROUNDS)
                spares = pool[1:200:4]
            if not len(pool):
                break
            picks = np.vstack([picks, pool[:1]])
            beliefs.assume(pool[:1])
            running, taken = np.vstack([situation.running, pool[:1]]), situation.taken.union(point_keys(pool[:1]))
            situation = replace(situation, running=running, taken=taken)
        return picks
