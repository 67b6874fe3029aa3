"""The one definition of a setting's score, of feasible and of best. `Tuner` and every view ask this package."""

from rusa_tui.scoring.board import Scoreboard
from rusa_tui.scoring.cases import cases_needed
from rusa_tui.scoring.scores import Score, Trial, best_rows, is_feasible, mean_values

__all__ = ["Score", "Scoreboard", "Trial", "best_rows", "cases_needed", "is_feasible", "mean_values"]
