"""Which instance and seed a job gets."""

import hashlib
from collections import Counter
from collections.abc import Collection, Mapping

from rusa_tui.experiment.search_options import SearchOptions
from rusa_tui.search.run_history import Case, Record, RunHistory

SEEDS = 2**30  # the search's seeds lie below, so that validation can take new ones from above
_FIRST_INSTANCES, _JOBS_PER_INSTANCE = 3, 8


class Cases:
    """Takes the instances in an order of the seed's: a few at first, since each costs a job to learn its level."""

    def __init__(self, history: RunHistory, options: SearchOptions) -> None:
        self._history, self._options, self._varies = history, options, options.seeds == "vary"
        self.order = sorted(history.instances, key=lambda name: self._number(name))
        self.most = SEEDS if self._varies else len(self.order)  # for one setting

    @property
    def in_use(self) -> list[str | None]:
        jobs, count = sum(len(record.cases) for record in self._history.records.values()), len(self.order)
        wanted = _FIRST_INSTANCES + jobs // _JOBS_PER_INSTANCE
        if count <= self._options.jobs / 4:  # few enough to meet them all by half time
            wanted = max(wanted, 2 * count * jobs // self._options.jobs)
        return self.order[:wanted]

    def for_new(self, weights: Mapping[str | None, float], capped: bool) -> Case:
        """For a setting's first job. Instances share the jobs by their weights, which are 1 unless given.

        A cap is a guess until a job has ended on its instance, so `capped` jobs keep off an instance until then.
        """
        jobs = Counter(instance for record in self._history.records.values() for instance, _ in record.cases)
        awaited = jobs.keys() - {trial.instance for trial in self._history.trials} if capped else set()
        instance = min(self.in_use, key=lambda name: (name in awaited, (jobs[name] + 0.5) / weights.get(name, 1)))
        return instance, self._seed(instance, "new", jobs[instance])

    def for_repeat(self, record: Record, first: Collection[str | None] = ()) -> Case | None:
        """The next of one list of cases, so that leaders meet the same ones. The instances in `first` go before."""
        met = record.cases + record.skipped
        jobs = Counter(instance for instance, _ in met)
        instance = min(self.order, key=lambda name: (jobs[name], name not in first))
        if jobs[instance] and not self._varies:
            return None
        seeds = (self._seed(instance, "repeat", turn) for turn in range(len(met) + 1))
        return next((instance, seed) for seed in seeds if (instance, seed) not in met)

    def _seed(self, *key: object) -> int:
        return 1 + self._number(*key) % (SEEDS - 1) if self._varies else self._options.seed

    def _number(self, *key: object) -> int:
        return int.from_bytes(hashlib.blake2b(repr((self._options.seed, *key)).encode(), digest_size=8).digest())
