"""The form of one entry of `[kpis]`."""

from collections.abc import Collection

from rusa_tui.driver.tuning import Tuning
from rusa_tui.formats.units import UNITS
from rusa_tui.formats.values import format_exact_time, parse_exact_time, parse_number
from rusa_tui.ui.dialogs.form import Texts
from rusa_tui.ui.forms.entry_form import EntryForm
from rusa_tui.ui.forms.table_form import Key, read_list, yes_no


def kpi_keys(*, is_time: bool = False, seen: str = "") -> list[Key]:
    return [
        Key(
            "goal",
            "Whether the search should make it low or high. With several goals it seeks the Pareto front.",
            "none",
            choices=("none", "min", "max"),
            read=lambda text: None if text == "none" else text,
        ),
        Key(
            "min",
            f"The least allowed: a value, or a change from the baseline such as -5%. {seen}",
            blank="no bound",
        ),
        Key("max", f"The most allowed: a value, or a change from the baseline such as +5%. {seen}", blank="no bound"),
        Key("type", "A time is written H:MM.", "time" if is_time else "number", choices=("number", "time")),
        Key(
            "pattern",
            r"A regular expression whose group is the value: Objective\s+(\S+). The last match counts.",
            blank="a `name: value` line, or kpis.json",
            read=str,
        ),
        Key("file", "The file in the job's folder that holds it.", blank="the output"),
        yes_no("cap", "For a goal that only grows, such as a time: stop a job once it can no longer be best."),
        Key(
            "require",
            "A job fails unless this KPI's line has one of these words: optimal",
            blank="none",
            read=read_list,
        ),
        Key("unit", f"Convert the value to this unit: {', '.join(UNITS)}.", blank="as printed"),
        Key("decimal_mark", "Settles whether 1,234 is one thousand or one: a point or a comma.", blank="automatic"),
    ]


class KpiForm(EntryForm):
    def __init__(self, tuning: Tuning, name: str | None, seen: str = "") -> None:
        """`seen` says what values jobs have given."""
        is_time = name is not None and tuning.results.kpis[name].time
        is_given = any(name in job.kpis for job in tuning.results.jobs)
        naming = Key("name", "As in the solver's line `name: value`, unless a pattern reads it.", name or "")
        keys = [*([] if is_given else [naming]), *kpi_keys(is_time=is_time, seen=seen)]
        super().__init__(tuning, f"KPI {name}" if name else "New KPI", "kpis", name, keys)

    def taken_names(self) -> Collection[str]:
        return self.tuning.experiment.kpis

    def is_changed(self, key: Key, texts: Texts) -> bool:
        is_retyped = any(texts["type"] != other.value for other in self._keys if other.key == "type")
        return super().is_changed(key, texts) or (is_retyped and key.key in ("min", "max"))

    def read_key(self, key: Key, texts: Texts) -> object:
        text = texts[key.key]
        if key.key not in ("min", "max"):
            return key.read(text)
        if "%" in text:
            return text.strip()
        return (
            format_exact_time(parse_exact_time(text)) if ":" in text or texts["type"] == "time" else parse_number(text)
        )
