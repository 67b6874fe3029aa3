"""A TCP relay on loopback, standing in for a bad link."""

import socket
import threading
import time
from contextlib import contextmanager, suppress


class _Link:
    def __init__(self, *ends):
        self.ends = ends
        self.flowing = threading.Event()
        self.flowing.set()
        self.last_speaker = None

    def cut(self):
        for end in self.ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        self.flowing.set()


class Relay:
    def __init__(self, target_port, delay):
        self._target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._links = []
        self.port = self._listener.getsockname()[1]
        self.delay = delay
        """Seconds added whenever the client starts to speak."""
        self.connections = 0
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        links, self._links = self._links, []
        for link in links:
            link.cut()

    def freeze(self):
        """The present connections pass nothing and report nothing, until thawed. New ones work."""
        for link in self._links:
            link.flowing.clear()

    def thaw(self):
        for link in self._links:
            link.flowing.set()

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        with client, suppress(OSError), socket.create_connection(self._target) as server:
            link = _Link(client, server)
            self._links.append(link)
            self.connections += 1
            back = threading.Thread(target=self._carry, args=(link, server, client), daemon=True)
            back.start()
            self._carry(link, client, server)
            back.join()

    def _carry(self, link, source, sink):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(1 << 16):
                link.flowing.wait()
                if link.last_speaker is not source:
                    link.last_speaker = source
                    if source is link.ends[0]:
                        time.sleep(self.delay)
                sink.sendall(data)
        link.flowing.wait()
        link.cut()


@contextmanager
def relay_to(port, delay=0.0):
    relay = Relay(port, delay)
    try:
        yield relay
    finally:
        relay.close()
