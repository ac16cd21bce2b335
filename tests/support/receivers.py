"""A webhook's receiver on loopback."""

import base64
import hmac
import json
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple

from tests.support.stores import wait_until

KEY = bytes(range(32))


def secret_of(key=KEY):
    return "whsec_" + base64.b64encode(key).decode()


class Post(NamedTuple):
    path: str
    headers: Any
    body: bytes
    at: float

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def alarm_id(self):
        return self.json["data"]["alarm_id"]

    def signed_with(self, key=KEY):
        """Worked out from the specification, without the library that signs."""
        signed = f"{self.headers['webhook-id']}.{self.headers['webhook-timestamp']}.".encode() + self.body
        signature = "v1," + base64.b64encode(hmac.digest(key, signed, "sha256")).decode()
        return signature in self.headers["webhook-signature"].split(" ")


class Receiver(ThreadingHTTPServer):
    """`reply(post)` gives the status and headers of each answer."""

    def __init__(self, reply=lambda post: (204, {}), port=0):
        super().__init__(("127.0.0.1", port), _Handler)
        self.reply, self.posts = reply, []
        self.url = f"http://127.0.0.1:{self.server_port}/hook"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def posts_for(self, alarm_id):
        return [post for post in self.posts if post.alarm_id == alarm_id]

    def wait_for(self, alarm_id, count=1):
        wait_until(lambda: len(self.posts_for(alarm_id)) >= count, f"{count} post(s) for {alarm_id}")
        return self.posts_for(alarm_id)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        post = Post(
            self.path, self.headers, self.rfile.read(int(self.headers["Content-Length"])), time.time()
        )
        self.server.posts.append(post)
        status, headers = self.server.reply(post)
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in {**headers, "Content-Length": "0"}.items():
                self.send_header(name, value)
            self.end_headers()

    def log_message(self, *_):
        pass
