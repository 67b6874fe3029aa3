"""The demos: ordinary experiments that tune the bundled optimizers."""

from rusa_tui.exchange.demo.folder import KINDS, write_demo

__all__ = ["KINDS", "write_demo"]
