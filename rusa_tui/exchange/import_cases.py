"""Which input a row of an imported table is of: its instance and seed, and whether that input is today's."""

import unicodedata
from collections import Counter
from contextlib import suppress
from pathlib import PurePath
from typing import Any

from rusa_tui.exchange.import_rows import Skipped
from rusa_tui.exchange.job_table import restore
from rusa_tui.exchange.matching import Matching
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.tables import Column, Row, fold


class CaseReader:
    """Gives each row's job the fields that say where it ran. `table` is a name for the table's content."""

    def __init__(self, matching: Matching, table: str, *, other_input: bool) -> None:
        self._ours, self._table, self._is_other = matching.ours, table, other_input
        experiment = matching.experiment
        spare = {fold(column.name): column for column in matching.unused}
        self.instance_column = self._ours.get("instance") or (spare.get("instance") if experiment.instances else None)
        self._seed_column = (self._ours.get("seed") or spare.get("seed")) if experiment.has_cases else None
        listed = [instance.name for instance in [*experiment.instances.train, *experiment.instances.test]]
        uses = Counter(PurePath(name).name for name in listed)
        self._listed = {
            _instance_spelling(PurePath(name).name): name for name in listed if uses[PurePath(name).name] == 1
        }
        self._listed |= {_instance_spelling(name): name for name in listed} | {name: name for name in listed}

    def read(self, row: Row) -> dict[str, Any]:
        if _text(self._ours.get("origin"), row) == "validation":
            raise Skipped("a validation job, which must not guide the search")
        fields: dict[str, Any] = {}
        if name := _text(self.instance_column, row):
            fields["instance"] = self._listed.get(name) or self._listed.get(_instance_spelling(name), name)
        if self._seed_column:
            with suppress(InputError):
                fields["seed"] = self._seed_column.integer(row)
        earlier = _text(self._ours.get("other_input"), row)
        if self._is_other or earlier:
            return fields | {"other_input": self._table + earlier}
        return fields | {"unchecked_table": self._table}


def _instance_spelling(name: str) -> str:
    """One spelling of accents, spaces and slashes, which differ from one system to the next."""
    return " ".join(unicodedata.normalize("NFC", name).replace("\\", "/").split())


def _text(column: Column | None, row: Row) -> str:
    return restore(column.text(row)) if column else ""
