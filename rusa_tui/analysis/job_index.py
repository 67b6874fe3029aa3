"""Groups of jobs that are brought up to date by what changed, so that a long journal costs little more than a short."""

from bisect import bisect_left, insort
from collections.abc import Callable, Hashable, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from rusa_tui.journal.reader import History
from rusa_tui.journal.records import Job

Groups = Mapping[Any, list[Job]]
Order = Callable[[Job], Any]
_BY_ID = attrgetter("id")


class _Kept(NamedTuple):
    position: int  # in the history's list of changes
    jobs: Mapping[int, Job]
    groups: Groups


class JobIndex:
    """The jobs at one moment. Groups that an `earlier` index has made are patched, and not made anew."""

    def __init__(self, history: History, earlier: "JobIndex | None" = None) -> None:
        self.by_id = history.jobs.copy()
        self._changed, self.position = history.changed, len(history.changed)
        self.follows_earlier = earlier is not None and earlier._changed is history.changed
        self._kept: dict[Hashable, _Kept] = dict(earlier._kept) if earlier and self.follows_earlier else {}

    def changed_since(self, position: int) -> Sequence[int]:
        return list(dict.fromkeys(self._changed[position : self.position]))

    def where(self, test: Callable[..., bool], *arguments: Hashable, order: Order = _BY_ID) -> list[Job]:
        """The jobs for which `test(job, *arguments)` holds. The list is shared, so do not change it."""
        return self.grouped(test, *arguments, order=order).get(True, [])

    def grouped(self, key: Callable[..., Hashable], *arguments: Hashable, order: Order = _BY_ID) -> Groups:
        """The jobs by `key(job, *arguments)`, less those whose key is None or False.

        The groups are kept under the function, so pass a named one. `order` must differ for any two jobs.
        """
        name = key, arguments, order
        kept = self._kept.get(name)
        if kept and kept.position == self.position:
            return kept.groups
        groups = self._patched(kept, key, arguments, order) if kept else self._made(key, arguments, order)
        self._kept[name] = _Kept(self.position, self.by_id, groups)
        return groups

    def _made(self, key: Callable[..., Hashable], arguments: Sequence[Hashable], order: Order) -> Groups:
        groups: dict[Hashable, list[Job]] = {}
        for job in self.by_id.values():
            if _is_key(name := key(job, *arguments)):
                groups.setdefault(name, []).append(job)
        for group in groups.values():
            group.sort(key=order)
        return groups

    def _patched(
        self, kept: _Kept, key: Callable[..., Hashable], arguments: Sequence[Hashable], order: Order
    ) -> Groups:
        touched: dict[Hashable, list[Job]] = {}

        def group_of(job: Job | None) -> list[Job] | None:
            if job is None or not _is_key(name := key(job, *arguments)):
                return None
            if name not in touched:
                touched[name] = list(kept.groups.get(name, ()))
            return touched[name]

        for number in self.changed_since(kept.position):
            before, after = kept.jobs.get(number), self.by_id[number]
            if before and (group := group_of(before)):
                del group[bisect_left(group, order(before), key=order)]
            if (group := group_of(after)) is not None:
                insort(group, after, key=order)
        if not touched:
            return kept.groups
        groups = {**kept.groups, **touched}
        for name in [name for name, group in touched.items() if not group]:
            del groups[name]
        return groups


def _is_key(name: object) -> bool:
    return name is not None and name is not False
