"""Choosing the next settings, and predicting their KPIs. `tuner.Tuner` is the way in."""
