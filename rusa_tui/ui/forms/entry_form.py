"""What the forms of a parameter and of a KPI share: a name, which is the entry's key."""

from collections.abc import Collection, Sequence

from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.editing import Edit, place_of
from rusa_tui.formats.errors import InputError
from rusa_tui.ui.dialogs.form import Texts
from rusa_tui.ui.forms.table_form import Key, TableForm, Values


class EntryForm(TableForm):
    def __init__(self, tuning: Tuning, heading: str, table: str, name: str | None, keys: Sequence[Key]) -> None:
        super().__init__(tuning, heading, place_of(tuning.experiment, table, name or ""), keys, is_new=name is None)
        self._table_name = table
        self.old_name = name
        self.new_name = name or ""

    def taken_names(self) -> Collection[str]:
        raise NotImplementedError

    def read(self, texts: Texts) -> Values:
        if "name" in texts and texts["name"] != self.old_name:
            self.new_name = texts["name"].strip()
            if not self.new_name:
                raise InputError("Give it a name.", place=("name",))
            if self.new_name != self.old_name and self.new_name in self.taken_names():
                raise InputError(f"There is already one named {self.new_name}. Choose another name.", place=("name",))
        else:
            self.new_name = self.old_name or ""
        return {key: value for key, value in super().read(texts).items() if key != "name"}

    def apply(self, edit: Edit, values: Values) -> None:
        if self.old_name is None:
            edit.update(place_of(self.tuning.experiment, self._table_name, self.new_name), values)
            return
        edit.update(self.place, values)
        if self.new_name != self.old_name:
            edit.rename_entry(self.place, self.new_name)

    def locate(self, error: InputError, texts: Texts) -> InputError:
        if error.place[:2] != (self._table_name, self.new_name):
            return super().locate(error, texts)
        if error.place[2:]:
            return InputError(error.problem, place=error.place[2:3])
        named = next((word for word in error.problem.replace("'", "").split() if word.strip(".") in texts), "name")
        return InputError(error.problem, place=(named.strip("."),))
