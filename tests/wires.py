"""The far end of a bus, on a pseudo-terminal or a TCP port, served by a thread."""

import os
import select
import socket
import threading
import tty
from contextlib import suppress


class FarEnd:
    """`answer(data)` yields the pieces to send back. It may raise ConnectionError to hang up."""

    def __init__(self, kind, answer):
        self._answer, self._stop = answer, threading.Event()
        if kind == "serial":
            self._master, self._slave = os.openpty()
            tty.setraw(self._slave)
            self.place, work = os.ttyname(self._slave), self._terminal
        else:
            self._listener = socket.create_server(("127.0.0.1", 0))
            self.place, work = f"127.0.0.1:{self._listener.getsockname()[1]}", self._connections
        self.setting, self.options = f'{kind} = "{self.place}"', [f"--{kind}", self.place]
        self._thread = threading.Thread(target=work, daemon=True)
        self._thread.start()

    def _readable(self, source):
        while not self._stop.is_set():
            if select.select([source], [], [], 0.05)[0]:
                return True
        return False

    def _serve(self, descriptor):
        while self._readable(descriptor) and (data := os.read(descriptor, 1024)):
            for piece in self._answer(data):
                os.write(descriptor, piece)

    def _terminal(self):
        self._serve(self._master)
        os.close(self._master)
        os.close(self._slave)

    def _connections(self):
        with self._listener:
            while self._readable(self._listener):
                with self._listener.accept()[0] as connection, suppress(ConnectionError):
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._serve(connection.fileno())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
