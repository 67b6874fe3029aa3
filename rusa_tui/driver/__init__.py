"""The one loop that proposes, launches, polls, reads KPIs and records. `tuning.Tuning` is the way in."""
