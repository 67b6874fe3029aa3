"""The form of `[instances]`."""

from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.editing import Edit
from rusa_tui.experiment.instances import SCORES
from rusa_tui.ui.forms.table_form import Key, TableForm, Values, read_list


def instance_keys() -> list[Key]:
    return [
        Key(
            "train",
            "The inputs to tune on: files, folders or globs, with commas. The command gets each as {instance}.",
            blank="none",
            read=read_list,
        ),
        Key(
            "test",
            "Inputs that only validate the gain, and never choose the setting.",
            blank="none",
            read=read_list,
        ),
        Key(
            "upload",
            "With no, the entries are words or paths that the hosts know, and are passed on as they are.",
            "yes",
            choices=("yes", "no"),
            read=lambda text: None if text == "yes" else False,
            write=lambda on: "no" if on is False else "yes",
        ),
        Key(
            "score",
            "relative weighs every instance alike. total is the plain mean, so large instances weigh more.",
            SCORES[0],
            choices=SCORES,
        ),
    ]


class InstancesForm(TableForm):
    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning, "Instances", ("instances",), instance_keys())

    def apply(self, edit: Edit, values: Values) -> None:
        if not any({**self.table, **values}.get(name) for name in ("train", "test")):
            edit.set(self.place, None)
            return
        edit.update(self.place, values)
        edit.check().instances.check()
