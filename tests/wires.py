"""What the hub talks to, each on a pseudo-terminal or a TCP port and served by a thread."""

import os
import select
import socket
import threading
import tty
from contextlib import ExitStack, contextmanager, suppress
from http.server import ThreadingHTTPServer


class FarEnd:
    """A bus. `answer(data)` yields the pieces to send back, or raises ConnectionError."""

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


class Proxy:
    """It passes on no hang-up. A connection that has met `silent` never passes data again."""

    def __init__(self, port):
        self.silent = self._ended = False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._target = ("127.0.0.1", port)
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ended = True
        self._thread.join()

    def _run(self):
        peers = {}
        with ExitStack() as sockets, self._listener:
            while not self._ended:
                ready = select.select([self._listener, *peers], [], [], 0.05)[0]
                if self._listener in ready:
                    near = sockets.enter_context(self._listener.accept()[0])
                    far = sockets.enter_context(socket.create_connection(self._target))
                    peers |= {near: far, far: near}
                if self.silent:
                    peers.clear()
                for source in peers.keys() & ready:
                    target = peers.pop(source)
                    with suppress(OSError):
                        if data := source.recv(65536):
                            target.sendall(data)
                            peers[source] = target


@contextmanager
def http_service(handler):
    """Somebody else's HTTP server, which the handler's class has as `self.server`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as service:
        threading.Thread(target=service.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield service
        finally:
            service.shutdown()
