"""The default strategy: the setting that promises most, and other uses for jobs once none promises much."""

from dataclasses import replace

import numpy as np

from rusa_tui.experiment.search_options import SearchOptions
from rusa_tui.search.auto.acquisition import Acquisition, Outlook
from rusa_tui.search.auto.candidates import evolve, favouring_first, mutated
from rusa_tui.search.auto.range_ends import each_end, outward_penalty
from rusa_tui.search.encoding import Array, Encoding, point_keys
from rusa_tui.search.strategy import Situation
from rusa_tui.search.subsets import best_first

_PICKS_PER_FIT = 50
_LEADERS, _FRONT_LEADERS = 8, 30
_LATE = 0.8  # from this share of the budget on, no job changes a parameter that does nothing
_STAND_IN = 1e4  # times all other results
# After fewer jobs, a model that expects nothing is more likely wrong than right.
_PATIENT_JOBS_PER_PARAMETER, _PATIENT_JOBS = 12, (30, 60)
# In turn, from trusting the model to expecting surprises.
_OUTLOOKS = [*(Outlook(doubt, heavy=False) for doubt in (0.75, 0.95, 1.1, 1.25)), Outlook(1.45, heavy=True)]
_ELSEWHERE = Outlook(0.8, heavy=True)
# Where the goal leads into crashes, the model expects so much there that any chance seems worth a job.
_MOST_CRASHES, _SAFE_MARGIN = 0.3, 1.0  # a share of the jobs, beyond which only safe ones run; in standard deviations
_LEAST_SAFE = 0.5  # of the finished jobs
_SHUNNED = 1e6


class Auto:
    def design_size(self, encoding: Encoding, options: SearchOptions) -> int:
        return options.initial or 10

    def propose(self, situation: Situation, count: int) -> Array:
        picker = _Picker(_stand_ins_as_failures(situation))
        picks = [picker.pick()]
        while len(picks) < min(count, _PICKS_PER_FIT) and len(picks[-1]):
            picker.assume(picks[-1])
            picks.append(picker.pick())
        return np.vstack(picks)


def _stand_ins_as_failures(situation: Situation) -> Situation:
    """A solver may print 1e20 for "no solution". As a result it would be a cliff that spoils the whole model."""
    failed = np.zeros(len(situation.finished), dtype=bool)
    for kpi, column in zip(situation.kpis, situation.values.T, strict=True):
        costs = kpi.sign * column
        huge = costs > costs.max() / 10
        if kpi.goal and len(np.unique(costs[~huge])) >= 3 and costs.max() > _STAND_IN * np.abs(costs[~huge]).max():
            failed |= huge
    if np.count_nonzero(~failed) < 2:
        return situation
    return replace(
        situation,
        finished=situation.finished[~failed],
        values=situation.values[~failed],
        eligible=situation.eligible[~failed],
        failed=np.vstack([situation.failed, situation.finished[failed]]),
        stopped=np.append(situation.bounds, np.full(np.count_nonzero(failed), np.nan)),
    )


class _Picker:
    def __init__(self, situation: Situation) -> None:
        self._situation, self._encoding, self._rng = situation, situation.encoding, situation.rng
        order = best_first(situation.kpis, situation.values, situation.eligible)
        self._acquisition = Acquisition(situation, order)
        several = sum(bool(kpi.goal) for kpi in situation.kpis) > 1
        self._ranked = situation.finished[order]
        self._leaders = self._ranked[: _FRONT_LEADERS if several else _LEADERS]
        self._ended = len(situation.finished) + len(situation.failed)
        crashes_often = np.count_nonzero(np.isnan(situation.bounds)) > _MOST_CRASHES * self._ended
        # Crashes that strike at random leave no region safe, and none to shun.
        self._is_wary = crashes_often and self._acquisition.safe(self._ranked, _SAFE_MARGIN).mean() > _LEAST_SAFE
        self._spares = self._leaders[:0]  # good candidates of the last pick
        has_baseline = self._encoding.space.baseline() is not None
        self._is_late = has_baseline and not several and len(situation.tried) >= max(_LATE * situation.options.jobs, 12)

    def pick(self) -> Array:
        """One point, or none."""
        if self._is_late and len(simpler := self._simplified(self._ranked[:1])):
            return simpler
        point = self._most_promising()
        return np.vstack([self._simplified(point), point])[:1] if self._is_late and len(point) else point

    def _simplified(self, point: Array) -> Array:
        """With the changes from the defaults put back that do nothing; none if that has been tried."""
        defaults = self._encoding.defaults
        singly = self._encoding.snap(np.where(np.eye(len(defaults), dtype=bool), defaults, point))
        simpler = self._situation.untried(np.where(self._acquisition.alike(singly, point), defaults, point))
        return (
            simpler[self._acquisition.alike(simpler, point) & self._acquisition.safe(simpler)]
            if len(simpler)
            else simpler
        )

    def _most_promising(self) -> Array:
        """Turns go by the number of jobs, so they come round alike whether jobs are asked for singly or in batches."""
        turn = len(self._situation.tried) % len(_OUTLOOKS)

        def score(points: Array) -> Array:
            penalty = outward_penalty(points, self._leaders, self._encoding.ordered)
            penalty = penalty + self._situation.time_penalty(points)
            if self._is_wary:
                penalty += _SHUNNED * ~self._acquisition.safe(points, _SAFE_MARGIN)
            return self._acquisition.score(points, _OUTLOOKS[turn]) - penalty

        pool = evolve(self._situation, score, self._start(self._leaders))
        self._spares = pool[1:200:4]
        patience = np.clip(_PATIENT_JOBS_PER_PARAMETER * self._encoding.dimensions, *_PATIENT_JOBS)
        if not len(pool) or self._ended < patience or not self._acquisition.spent(pool[:1], luck=False):
            return pool[:1]
        pool = np.vstack([pool[self._acquisition.safe(pool, _SAFE_MARGIN)], pool[:1]])
        if turn in (1, 3):
            return np.vstack([self._probes(), pool])[:1]
        # With rough results, another try near the best may well beat it.
        if turn == 4 and self._acquisition.spent(pool, luck=True):
            return np.vstack([self._elsewhere(), pool])[:1]
        return pool[:1]

    def assume(self, point: Array) -> None:
        self._acquisition.assume(point)
        running, taken = np.vstack([self._situation.running, point]), self._situation.taken.union(point_keys(point))
        self._situation = replace(self._situation, running=running, taken=taken)

    def _start(self, leaders: Array) -> Array:
        near = mutated(self._encoding, favouring_first(leaders, 200, self._rng), self._rng, (-2.5, -0.3))
        return np.vstack([self._spares, self._encoding.sample(100, self._rng), near])

    def _probes(self) -> Array:
        """A leader with one parameter at an end, where a solver often changes its ways and no model can know."""
        probes = self._situation.untried(each_end(favouring_first(self._leaders, 1, self._rng)[0]))
        return self._rng.permutation(probes[self._acquisition.safe(probes)])

    def _elsewhere(self) -> Array:
        """Search on as if the best job's valley did not exist."""
        outsiders = self._ranked[self._acquisition.apart(self._ranked, self._ranked[:1])][:_LEADERS]
        if not len(outsiders):
            return outsiders
        acquisition = self._acquisition.against(outsiders[:1])

        def score(points: Array) -> Array:
            return acquisition.score(points, _ELSEWHERE) - _SHUNNED * ~acquisition.apart(points, self._ranked[:1])

        return evolve(self._situation, score, self._start(outsiders))
