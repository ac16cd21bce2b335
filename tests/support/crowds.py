"""Many plain connections to a server on loopback."""

import json
import resource
import socket
from contextlib import ExitStack, suppress
from http.client import HTTPResponse

_OPEN_FILES = 4096


class Crowd(ExitStack):
    """Its connections are closed when the block ends."""

    def __init__(self, port):
        super().__init__()
        self._port = port
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(_OPEN_FILES, hard)), hard))

    def connect(self, sending=b""):
        connection = self.enter_context(socket.socket())
        # A small buffer, so that a server soon notices a client that does not read.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        connection.settimeout(30)
        connection.connect(("127.0.0.1", self._port))
        with suppress(ConnectionError):
            connection.sendall(sending)
        return connection

    def response_on(self, connection):
        response = self.enter_context(HTTPResponse(connection))
        response.begin()
        return response

    def refusal_on(self, connection):
        response = self.response_on(connection)
        return response.status, json.load(response)["reason"]


def head(request, content_length=0):
    return f"{request} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {content_length}\r\n\r\n".encode()


def is_closed_despite_a_byte(connection):
    """Sends one more byte. A connection that the server has closed fails by the second."""
    try:
        connection.send(b"a")
    except ConnectionError:
        return True
    return False
