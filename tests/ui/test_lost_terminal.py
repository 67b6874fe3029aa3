"""A terminal that goes away before its hang-up signal is handled."""

import os
import pty
import signal
import subprocess

from tests.operating import wait_until
from tests.ui.user import reloaded


def test_the_app_goes_on_when_it_can_no_longer_draw(tuned):
    (keys, keyboard), (screen, display) = pty.openpty(), pty.openpty()
    app = subprocess.Popen(["rusa", tuned], stdin=keyboard, stdout=keyboard, stderr=display, start_new_session=True)
    os.close(display)
    try:
        seen = b""
        while b"quit" not in seen:
            seen += os.read(screen, 1 << 16)
        os.close(screen)
        os.write(keys, b"13" * 20 + b"b77\r")  # more redrawing than Textual queues, and then a new budget
        wait_until(lambda: reloaded(tuned).search.jobs == 77)
        app.send_signal(signal.SIGHUP)
        wait_until(lambda: app.poll() is not None)
    finally:
        if app.poll() is None:
            os.killpg(app.pid, signal.SIGKILL)
        app.wait()
        os.close(keys)
        os.close(keyboard)


def test_the_app_ends_when_its_terminal_goes_with_no_signal(tuned):
    screen, terminal = pty.openpty()
    app = subprocess.Popen(["rusa", tuned], stdin=terminal, stdout=terminal, stderr=terminal, start_new_session=True)
    os.close(terminal)
    try:
        seen = b""
        while b"quit" not in seen:
            seen += os.read(screen, 1 << 16)
        os.close(screen)
        wait_until(lambda: app.poll() is not None)
    finally:
        if app.poll() is None:
            os.killpg(app.pid, signal.SIGKILL)
        app.wait()
