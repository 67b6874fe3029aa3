"""SSH through paramiko, which applies no config by itself: routes, host keys and logins are done here as ssh does."""

import logging

from adapters.shells.paramiko.connection import Connection

__all__ = ["Connection"]

# With no handler, paramiko's tracebacks of broken links would land on the screen.
logging.getLogger("paramiko").addHandler(logging.NullHandler())
