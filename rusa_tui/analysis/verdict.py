"""The verdict on a setting: what validation has shown of it, as data and as one sentence."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

from rusa_tui.analysis.comparison import Difference, differences
from rusa_tui.analysis.gain import gain
from rusa_tui.analysis.paired import Change, Values, describe_share, is_lopsided, paired_change
from rusa_tui.analysis.results import Outcome, Results, describe_breaches
from rusa_tui.analysis.validation import Case, Pair, pairs_of, recommended
from rusa_tui.experiment.kpis import Kpi
from rusa_tui.formats.wording import counted
from rusa_tui.journal.records import Job

_MOST_NAMED = 3  # changes that the sentence spells out, unless only one more is left


class Finding(StrEnum):
    """What validation has shown. The values are those of `rusa best --json`."""

    BETTER = "better"
    UNCLEAR = "unclear"
    WORSE = "worse"
    UNVALIDATED = "unvalidated"


class Fault(NamedTuple):
    """A case on which only one job of the pair failed or broke a bound."""

    case: Case
    why: str


@dataclass(frozen=True)
class Verdict:
    """A setting against the defaults. Its gain is validated only where `validated` says so."""

    results: Results
    outcome: Outcome
    names_changes: bool = True  # false where the changes are listed beside the sentence

    @property
    def is_baseline(self) -> bool:
        return self.outcome is self.results.baseline

    @cached_property
    def changed(self) -> list[Difference]:
        return differences(self.results, self.outcome)

    @cached_property
    def pairs(self) -> list[Pair]:
        """Those that are complete."""
        return [pair for pair in self._all_pairs if pair.complete]

    @property
    def pairs_to_come(self) -> int:
        return sum(pair.open for pair in self._all_pairs)

    @property
    def validated(self) -> bool:
        """Not before the last pair has ended, since the quick ones are no fair sample."""
        return bool(self.pairs) and not self.pairs_to_come

    @cached_property
    def wins(self) -> int:
        return sum(map(self._is_won, self.pairs))

    @cached_property
    def faults(self) -> list[Fault]:
        """Where the setting failed or broke a bound, and the defaults did not."""
        found = ((pair, self._fault(pair.ours, pair)) for pair in self.pairs)
        return [Fault(pair.case, why) for pair, why in found if why and not self._fault(pair.theirs, pair)]

    @cached_property
    def baseline_faults(self) -> list[Fault]:
        found = ((pair, self._fault(pair.theirs, pair)) for pair in self.pairs)
        return [Fault(pair.case, why) for pair, why in found if why and not self._fault(pair.ours, pair)]

    @cached_property
    def change(self) -> Mapping[str, Change]:
        """For each goal and bounded KPI that can be compared like with like."""
        numbers = [kpi for kpi in self.results.chosen if kpi.name not in self.results.word_kpis]
        measure = self._paired_change if self.validated else self._change_in_search
        return {kpi.name: change for kpi in numbers if (change := measure(kpi))}

    @cached_property
    def worst(self) -> Pair | None:
        """By the first goal, of the pairs in which both jobs gave it."""
        goal = self.results.goals[0]
        known = [pair for pair in self.pairs if pair.share(goal.name) is not None]
        return max(known, key=lambda pair: goal.sign * (pair.share(goal.name) or 0), default=None)

    @cached_property
    def finding(self) -> Finding:
        if not self.validated:
            return Finding.UNVALIDATED
        ours, theirs = len(self.faults), len(self.baseline_faults)
        if self._changes_the_answer or self._outweighs(ours, theirs):
            return Finding.WORSE
        if theirs >= 3 and self._outweighs(theirs, ours):
            return Finding.BETTER
        if self._signs == {-1} and ours <= theirs:
            return Finding.BETTER
        return Finding.WORSE if self._signs == {1} and theirs <= ours else Finding.UNCLEAR

    @property
    def mark(self) -> str:
        """A few words to put beside any statement of the gain."""
        if self.is_baseline:
            return "the defaults"
        if self.validated:
            return {Finding.BETTER: "validated", Finding.WORSE: "validated as worse"}.get(self.finding, "unclear")
        if self.pairs_to_come:
            return f"validating, {len(self.pairs)} of {counted(len(self.pairs) + self.pairs_to_come, 'pair')}"
        return "never ran here" if self.outcome.imported else "not validated"

    @property
    def label(self) -> str:
        """What to put before the change in a goal, so that a loss does not read as a gain."""
        if self.finding is Finding.WORSE:
            return "keep the defaults:"
        if self.finding is Finding.UNCLEAR:
            return "no clear gain:"
        return "no gain yet:" if not self.validated and self._trails and not self._baseline_flaw else "best"

    @property
    def sentence(self) -> str:
        """What an operator can send to a manager."""
        if self.is_baseline:
            return "Nothing better than the defaults was shown, so keep them."
        if not self.validated:
            return self._unvalidated_sentence()
        cases = self.describe_cases()
        measured = f"gives {effects} on {cases}" if (effects := self._effects()) else f"was tried on {cases}"
        facts = f"{self._action()} {measured}; {self._record()}"
        if self.finding is Finding.BETTER:
            return f"{facts[0].upper()}{facts[1:]}."
        if self.finding is Finding.WORSE:
            return f"Keep the defaults: {facts}."
        if self._signs == {-1}:
            return f"The gain comes with a risk that the defaults do not have: {facts}."
        if self._signs == {-1, 1}:
            return f"One goal gains at the cost of another: {facts}."
        return f"Nothing better than the defaults was shown: {facts}."

    def describe_cases(self) -> str:
        """Such as `12 unseen instances`, or `8 new seeds`."""
        count, names = len(self.pairs), {pair.case.instance for pair in self.pairs}
        if not self._unseen:
            runs = counted(count, "new seed" if self.results.experiment.uses_seed else "new run")
            return runs if names == {None} else f"{runs} of {counted(len(names), 'training instance')}"
        if names != self._unseen:
            return counted(count, "unseen case")
        instances = counted(len(names), "unseen instance")
        return instances if len(names) == count else f"{count} cases of {instances}"

    def as_json(self) -> dict[str, Any]:
        return {
            "setting": dict(self.outcome.setting),
            "changed": [difference.parameter.name for difference in self.changed],
            "verdict": self.finding.value,
            "pairs": len(self.pairs),
            "wins": self.wins,
            "change": {
                name: {"value": it.value, "low": it.low, "high": it.high}
                for name, it in self.change.items()
                if it.is_share
            },
            "job": self.outcome.job.id,
            "sentence": self.sentence,
        }

    @cached_property
    def _all_pairs(self) -> list[Pair]:
        return pairs_of(self.results, self.outcome)

    @property
    def _dropped(self) -> int:
        """Cases with a job that was cancelled, lost or excluded. They may be just those where the setting is slow."""
        begun = {pair.case for pair in self._all_pairs if pair.ours.sent_at is not None}
        return len(begun - {pair.case for pair in self.pairs})

    @cached_property
    def _signs(self) -> set[int]:
        """-1 if some goal is shown to gain, and 1 if some is shown to lose."""
        goals = [goal for goal in self.results.goals if goal.name in self.change]
        return {goal.sign * self.change[goal.name].sign for goal in goals} - {0}

    @property
    def _trails(self) -> bool:
        """Whether no goal was better than the baseline's."""
        steps = [goal.sign * self.change[goal.name].value for goal in self.results.goals if goal.name in self.change]
        return bool(steps) and min(steps) >= 0

    @property
    def _baseline_flaw(self) -> str:
        """Why a setting may be best though it trails the baseline."""
        results, scores = self.results, self.results.scoreboard.scores
        ours, theirs = (it and scores.get(results.key(it.job)) for it in (self.outcome, results.baseline))
        if theirs and not theirs.feasible:
            return "the defaults break a bound"
        return "the defaults fail more often" if ours and theirs and theirs.failure_share > ours.failure_share else ""

    @cached_property
    def _unseen(self) -> set[str | None]:
        return {pair.case.instance for pair in self.pairs} - self.results.training

    def _bounds(self, pair: Pair) -> list[Kpi]:
        theirs = pair.theirs.kpis if pair.theirs.state == "done" else {}
        return [kpi.against(theirs[kpi.name]) if kpi.name in theirs else kpi for kpi in self.results.chosen]

    def _fault(self, job: Job, pair: Pair) -> str:
        if job.state != "done":
            return job.reason or "it failed"
        # A KPI that was chosen after the job's folder was removed is unknown, and no fault.
        return "; ".join(describe_breaches(job.kpis, [kpi for kpi in self._bounds(pair) if kpi.name in job.kpis]))

    @property
    def _changes_the_answer(self) -> bool:
        """Whether a KPI that must equal the baseline's, such as an optimum, does not. Once is enough."""
        pinned = [kpi for kpi in self.results.chosen if kpi.min_share is not None and kpi.max_share is not None]
        pinned = [kpi for kpi in pinned if (kpi.max_share or 0) - (kpi.min_share or 0) < 0.01]
        return any(
            (values := pair.values(kpi.name)) and kpi.against(values[1]).excess(values[0])
            for pair in self.pairs
            for kpi in pinned
        )

    def _outweighs(self, more: int, fewer: int) -> bool:
        return 2 * (more - fewer) >= len(self.pairs) or is_lopsided(more, fewer)

    def _is_won(self, pair: Pair) -> bool:
        if self._fault(pair.ours, pair):
            return False
        if self._fault(pair.theirs, pair):
            return True
        steps = [g.sign * (values[0] - values[1]) for g in self.results.goals if (values := pair.values(g.name))]
        return bool(steps) and min(steps) < 0 and max(steps) <= 0

    def _paired_change(self, kpi: Kpi) -> Change | None:
        """The seeds of one unseen instance are one unit, since the interval is for the instances to come."""
        units: defaultdict[Hashable, list[Values]] = defaultdict(list)
        for pair in self.pairs:
            if values := pair.values(kpi.name):
                units[pair.case.instance if len(self._unseen) > 1 else pair.ours.id].append(values)
        return paired_change(list(units.values()), total=self.results.experiment.instances.score == "total")

    def _change_in_search(self, kpi: Kpi) -> Change | None:
        found = gain(self.outcome, self.results.baseline, kpi.name)
        if found is None or not math.isfinite(found.change if found.share is None else found.share):
            return None
        if found.share is None:
            return Change(found.change, is_share=False)
        low, high = found.share_interval or (math.inf, math.inf)
        return Change(found.share, low, high) if math.isfinite(high - low) else Change(found.share)

    def _action(self) -> str:
        if not self.names_changes:
            return "this setting"
        if not self.changed or self.results.experiment.space.baseline() is None:
            return f"the setting of job {self.outcome.job.id}"
        named = [difference.describe() for difference in self.changed]
        if len(named) > _MOST_NAMED + 1:
            named[_MOST_NAMED:] = [counted(len(named) - _MOST_NAMED, "more parameter")]
        return f"changing {_listed(named)}"

    def _effects(self) -> str:
        goals = [goal for goal in self.results.goals if goal.name in self.change]
        return _listed([_effect(goal.name, self.change[goal.name], self.validated) for goal in goals])

    def _record(self) -> str:
        parts = [f"it was better on {self.wins} of {len(self.pairs)}"]
        if self.faults:
            first = self.faults[0]
            parts.append(f"failed or broke a bound on {len(self.faults)} ({_name(first.case)}: {first.why[:80]})")
        if self.baseline_faults:
            parts.append(f"the defaults failed or broke a bound on {len(self.baseline_faults)}")
        if both := sum(pair.ours.state == pair.theirs.state == "failed" for pair in self.pairs):
            parts.append(f"both failed on {both}")
        if dropped := self._dropped:
            parts.append(f"{counted(dropped, 'more case')} {'was' if dropped == 1 else 'were'} begun but left out")
        if (worst := self.worst) and len(self.pairs) > 1:
            share = describe_share(worst.share(self.results.goals[0].name) or 0)
            parts.append(f"the worst {'other ' * bool(self.faults)}case was {share} ({_name(worst.case)})")
        return ", and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))

    def _unvalidated_sentence(self) -> str:
        lead = "Not validated yet" if self.pairs_to_come else "Not validated"
        if not (effects := self._effects()):
            why = "it never ran here" if self.outcome.imported else "the defaults have no result on the same input"
            return f"{lead}: {self._action()} is best so far, but no gain is stated, as {why}."
        if self.outcome.imported:
            return f"{lead}: {self._action()} gave {effects} in the imported results, and never ran here."
        seen = self._seen_in_search(effects)
        if self._trails and self._baseline_flaw:
            return f"{lead}: {self._action()} {seen}, and is best as {self._baseline_flaw}."
        if self._trails:
            return f"No gain seen yet: the model expects most from {self._action()}, but it {seen}."
        return f"{lead}: {self._action()} {seen}, and may gain less on new cases."

    def _seen_in_search(self, effects: str) -> str:
        """A score is an estimate unless both settings ran on all of its instances."""
        baseline = self.results.baseline.jobs if self.results.baseline else ()
        ours, theirs, scored = ({job.instance for job in it} for it in (self.outcome.jobs, baseline, self.results.done))
        if ours == {None}:
            return f"gave {effects} on the input that it was tuned on"
        instances = counted(len(scored), "training instance")
        if ours == theirs == scored:
            return f"gave {effects} on {instances}"
        return f"is estimated to give {effects} on {instances} (compared on {len(ours & theirs)})"


def verdict(results: Results, outcome: Outcome | None = None) -> Verdict | None:
    """On that setting, or on the recommended one; None while no setting is feasible."""
    outcome = outcome or recommended(results)
    return Verdict(results, outcome) if outcome else None


def _effect(name: str, change: Change, with_interval: bool) -> str:
    """Such as `4.4% lower cost (90% interval -5.1% to -3.6%)`."""
    size = (
        f"{change.show(change.value)[1:]} {'lower' if change.value < 0 else 'higher'}" if change.value else "the same"
    )
    if not with_interval or change.low is None or change.high is None:
        return f"{size} {name}"
    return f"{size} {name} (90% interval {change.show(change.low)} to {change.show(change.high)})"


def _name(case: Case) -> str:
    return case.instance or f"seed {case.seed}"


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
