"""The `rusa` command. Each command loads what it needs when it runs, so that the others start quickly."""

from rusa_tui.cli.entry import main

__all__ = ["main"]
