"""Starting an experiment from a command line, a solver's preset or an irace scenario."""

from rusa_tui.exchange.init.line import LineOutline, read_line
from rusa_tui.exchange.init.outline import Outline
from rusa_tui.exchange.init.preset import Preset, outline_preset, presets
from rusa_tui.exchange.init.trial import run_trial
from rusa_tui.exchange.init.trial_advice import Advice, Trial, advise

__all__ = [
    "Advice", "LineOutline", "Outline", "Preset", "Trial",
    "advise", "outline_preset", "presets", "read_line", "run_trial",
]  # fmt: skip
