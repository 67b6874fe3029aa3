"""A terminal that goes away before its hang-up signal is handled, or without one."""

import os
import pty
import signal
import subprocess
from contextlib import contextmanager

from tests.operating import wait_until
from tests.ui.user import reloaded


@contextmanager
def app_with_lost_screen(path, keyboard=None):
    """The app once it has drawn, and its screen has gone. Without a `keyboard` of its own, the keys go too."""
    screen, display = pty.openpty()
    keyboard = display if keyboard is None else keyboard
    app = subprocess.Popen(["rusa", path], stdin=keyboard, stdout=keyboard, stderr=display, start_new_session=True)
    os.close(display)
    try:
        seen = b""
        while b"quit" not in seen:
            seen += os.read(screen, 1 << 16)
        os.close(screen)
        yield app
    finally:
        if app.poll() is None:
            os.killpg(app.pid, signal.SIGKILL)
        app.wait()


def test_the_app_goes_on_when_it_can_no_longer_draw(tuned):
    keys, keyboard = pty.openpty()
    try:
        with app_with_lost_screen(tuned, keyboard) as app:
            os.write(keys, b"13" * 20 + b"b77\r")  # more redrawing than Textual queues, and then a new budget
            wait_until(lambda: reloaded(tuned).search.jobs == 77)
            app.send_signal(signal.SIGHUP)
            wait_until(lambda: app.poll() is not None)
    finally:
        os.close(keys)
        os.close(keyboard)


def test_the_app_ends_when_its_terminal_goes_with_no_signal(tuned):
    with app_with_lost_screen(tuned) as app:
        wait_until(lambda: app.poll() is not None)
