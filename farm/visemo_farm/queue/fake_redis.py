"""The local farm's queue server where Valkey has no build, which is on Windows.

It keeps nothing on the disk, as the workers rebuild the queue from the storage.
"""

import os
import socket
from contextlib import suppress
from secrets import compare_digest
from typing import Any
from urllib.parse import urlsplit

from fakeredis import TcpFakeServer

from visemo.os_compat import REUSES_ADDRESSES

from .secret import REDIS_VARIABLE

LOGIN_BYTES = 1024


class Server(TcpFakeServer):
    def __init__(self, port: int, password: str) -> None:
        super().__init__(("127.0.0.1", port), bind_and_activate=False)
        self.password = self.fake_server.config[b"requirepass"] = password.encode()
        self.daemon_threads = True
        # Windows would let anyone else listen on the port too, and so hear the password.
        self.allow_reuse_address = REUSES_ADDRESSES
        self.server_bind()
        self.server_activate()

    def finish_request(self, request: Any, client_address: Any) -> None:
        """fakeredis serves those who never log in, so the first command must hold the password."""
        request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(ConnectionError):
            words = request.recv(LOGIN_BYTES, socket.MSG_PEEK).split(b"\r\n")
            if any(compare_digest(word, self.password) for word in words):
                super().finish_request(request, client_address)
            else:
                request.recv(LOGIN_BYTES)  # or closing would reset the connection
                request.sendall(b"-NOAUTH Authentication required.\r\n")


if __name__ == "__main__":
    place = urlsplit(os.environ[REDIS_VARIABLE])
    assert place.port
    assert place.password
    Server(place.port, place.password).serve_forever()
