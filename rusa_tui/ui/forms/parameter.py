"""The forms of `[parameters]` and `forbid`."""

import re
from collections.abc import Callable, Collection

from rusa_tui.driver.tuning import Tuning
from rusa_tui.experiment.editing import place_of
from rusa_tui.experiment.parameters import TYPES, Parameter
from rusa_tui.formats.errors import InputError
from rusa_tui.formats.values import format_float, format_time
from rusa_tui.ui.dialogs.form import Texts
from rusa_tui.ui.forms.entry_form import EntryForm
from rusa_tui.ui.forms.table_form import Key, TableForm, Values, as_typed, read_lines, read_list, yes_no

_TYPE_DEPENDENT = ("min", "max", "step", "values", "default", "fixed", "grid", "special", "omit")


def _of_type(*types: str) -> Callable[[Texts], bool]:
    return lambda texts: texts["type"] in types


def parameter_keys(name: str | None = None) -> list[Key]:
    numeric = _of_type("time", "int", "float")
    return [
        Key("name", "The command gets its value as {name}, or within {args}.", name or ""),
        Key("type", "A time is written H:MM. A bool is a switch; a choice is one of a list.", "int", choices=TYPES),
        Key("min", "The lowest value to try.", when=numeric),
        Key("max", "The highest value to try.", when=numeric),
        Key(
            "values",
            "A choice's values: fast, exact. For a bool, how false and true are spelt: OFF, ON.",
            when=_of_type("bool", "choice"),
        ),
        Key("default", "Today's value. If every parameter has one, they run first, as the baseline.", blank="none"),
        Key("step", "Try only values this far apart, counted from min.", blank="the finest", when=numeric),
        yes_no("log", "Search by ratios, for a range such as 1 to 20000.", when=numeric),
        Key("fixed", "A value to pass on in every job, in place of tuning it.", blank="tuned"),
        Key("grid", "The values that the grid strategy runs: 1, 2, 5.", blank="none"),
        Key("when", "Active only if this holds: deep_search, or method == 'exact' and depth > 2.", blank="always"),
        Key("switch", "What stands before the value in {args}: -d or --depth=.", blank="--name ", read=str),
        Key(
            "flag",
            "In place of switch: --presolve is passed only when true. Or a text for each value: -no-luby, -luby",
            blank="none",
            read=lambda text: flags if len(flags := read_list(text)) > 1 else text.strip(),
            when=_of_type("bool", "choice"),
        ),
        Key("special", "Values outside the range that are worth trying too: -1, 0", blank="none", when=numeric),
        Key("omit", "A value at which {args} leaves the option out.", blank="none"),
        yes_no("ordered", "Whether neighbours in the list are alike, as in 1, 2, 4, 8.", when=_of_type("choice")),
    ]


class ParameterForm(EntryForm):
    def __init__(self, tuning: Tuning, name: str | None) -> None:
        keys = parameter_keys(name)
        super().__init__(tuning, f"Parameter {name}" if name else "New parameter", "parameters", name, keys)

    def taken_names(self) -> Collection[str]:
        return self.tuning.experiment.space.parameters

    def read(self, texts: Texts) -> Values:
        values = super().read(texts)
        is_renamed = self.old_name not in (None, self.new_name)
        if is_renamed and any(self.old_name in job.setting for job in self.tuning.results.jobs):
            problem = "Jobs have run with the old name, and would lose their values. Keep the name."
            raise InputError(problem, place=("name",))
        for name in ("min", "max", "values"):
            is_needed = name in texts and texts["type"] != "bool" and not texts["fixed"].strip()
            if is_needed and not texts[name].strip():
                raise InputError(f"A tuned {texts['type']} needs its {name}. Fill it in.", place=(name,))
        return values

    def is_changed(self, key: Key, texts: Texts) -> bool:
        is_retyped = texts["type"] != self.table.get("type")
        return super().is_changed(key, texts) or (is_retyped and key.key in ("type", *_TYPE_DEPENDENT))

    def read_key(self, key: Key, texts: Texts) -> object:
        kind, text = texts["type"], texts[key.key]
        if key.key not in _TYPE_DEPENDENT:
            return key.read(text)
        if key.key == "values" and kind == "bool":
            return read_list(text)
        spellings = read_list(texts.get("values", "")) if kind == "bool" else []
        bare = Parameter("", kind, spellings=(spellings[0], spellings[1]) if len(spellings) == 2 else ("false", "true"))
        known = self.table.get("values", ())
        if key.key in ("values", "grid", "special"):
            return [_for_file(bare, item, known) for item in read_list(text)]
        return _for_file(bare, text.strip(), known)


def fixing_form(tuning: Tuning, parameter: Parameter) -> TableForm:
    results = tuning.results
    value = results.best[0].setting.get(parameter.name) if results.best else parameter.default
    whose = "the best job's" if results.best else "the default"
    hint = f"Every new job gets this value.{'' if value is None else f' {parameter.spell(value)} is {whose}.'}"
    hint += " Old jobs with another value can no longer be best." if results.done else ""
    text = "" if value is None else parameter.spell(value)
    key = Key("fixed", hint, text, read=lambda typed: _for_file(parameter, typed.strip(), parameter.choices))
    return _Fixing(tuning, f"Fix {parameter.name}", place_of(tuning.experiment, "parameters", parameter.name), [key])


class _Fixing(TableForm):
    """The form that fixes a parameter. It saves the value on offer even if that is left untouched."""

    def is_changed(self, key: Key, texts: Texts) -> bool:
        return True

    def locate(self, error: InputError, texts: Texts) -> InputError:
        return InputError(error.problem)


def rules_form(tuning: Tuning) -> TableForm:
    key = Key(
        "forbid",
        "Settings never to run, a rule to a line: max_flight > max_duty - '1:30'. Use and, or, not, in ['a', 'b'].",
        blank="no rules",
        lines=True,
        read=read_lines,
        write=lambda rules: "\n".join(rules) if isinstance(rules, list) else as_typed(rules),
    )
    return TableForm(tuning, "Forbidden settings", (), [key])


def _for_file(parameter: Parameter, text: str, known: Collection[object]) -> object:
    if parameter.type == "choice":
        return next((value for value in known if as_typed(value) == text), _number_if_exact(text))
    value = parameter.read(text)
    return format_time(float(value)) if parameter.type == "time" else value


def _number_if_exact(text: str) -> object:
    """`007` and `1.50` stay text, since the solver must get them as they were typed."""
    if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", text):
        return int(text)
    return float(text) if re.fullmatch(r"-?[0-9]{1,15}\.[0-9]+", text) and format_float(float(text)) == text else text
