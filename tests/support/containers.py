"""Containers as plain processes. Only their addresses and paths are changed, to free ports on loopback."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import defaultdict

import httpx
import redis

from limphome.pipeline.store.embedded import EmbeddedStore
from tests.support.manifests import DEPLOY, HttpProbe
from tests.support.services import Process, Service
from tests.support.stores import debian_redis, free_port, wait_until

DOCKERFILE = (DEPLOY / "Dockerfile").read_text().replace("\\\n", " ")
IMAGE_ENV = dict(
    pair.split("=") for line in re.findall(r"^ENV (.*)", DOCKERFILE, re.M) for pair in line.split()
)
IMAGE_ENTRYPOINT = json.loads(re.search(r"^ENTRYPOINT (.*)", DOCKERFILE, re.M)[1])


class Host(Service):
    def __init__(self, containers, folder):
        self.containers = containers
        self.store_port = free_port()
        self.ports = defaultdict(free_port)
        self.data = folder / "data"
        password = containers["store"].env["LIMPHOME_REDIS_PASSWORD"]
        super().__init__(redis.Redis("127.0.0.1", self.store_port, password=password, protocol=2), folder)
        self.data.mkdir()
        self._lay_out_images()

    def __exit__(self, *failure):
        super().__exit__(*failure)
        self.redis.close()

    def up(self, name):
        container = self.containers[name]
        command = self._command(name, (container.entrypoint or IMAGE_ENTRYPOINT) + container.arguments)
        self.processes.append(Process(command, self._env(name), self.folder / f"{name}.log"))
        return self.processes[-1]

    def execute(self, name, command, stdin=b""):
        command, env = self._command(name, command), self._env(name)
        return subprocess.run(command, env=env, input=stdin, capture_output=True, timeout=100)

    def wait_healthy(self, name):
        for probe in self.containers[name].probes:
            wait_until(lambda probe=probe: self._passes(name, probe), f"{probe} of {name}", pause_s=0.1)

    def url(self, name, port):
        return f"http://127.0.0.1:{self.ports[name, port]}"

    def _passes(self, name, probe):
        if not isinstance(probe, HttpProbe):
            return self.execute(name, probe).returncode == 0
        try:
            return httpx.get(
                self.url(name, probe.port) + probe.path, trust_env=False, verify=False
            ).is_success
        except httpx.TransportError:
            return False

    def _command(self, name, words):
        return ["env", "-C", str(self.data), *(self._local(name, word) for word in words)]

    def _env(self, name):
        container = self.containers[name]
        env = container.env if container.entrypoint else IMAGE_ENV | container.env
        path = f"{self.folder / 'image' / 'bin'}:{os.environ['PATH']}"
        return {key: self._local(name, value) for key, value in env.items()} | {"PATH": path}

    def _local(self, name, text):
        if text in ("8000", "9100"):
            return str(self.ports[name, int(text)])
        if text in self.containers[name].files:
            return str(self.containers[name].files[text])
        text = re.sub(r"^/tmp/", f"{self.folder}/tmp-{name}/", text)
        text = re.sub(r"^/var/cache/limphome$", f"{self.folder}/shared-cache", text)
        return text.replace("0.0.0.0", "127.0.0.1").replace("//store:6379", f"//127.0.0.1:{self.store_port}")

    def _lay_out_images(self):
        programs, kernels = self.folder / "image" / "bin", self.folder / "image" / "kernels"
        programs.mkdir(parents=True)
        kernels.mkdir()
        (kernels / "compiled").touch()
        shutil.copy(DEPLOY / "entrypoint.sh", programs / "entrypoint")
        valkey = EmbeddedStore(self.data).command()[0]
        (programs / "valkey-check-rdb").symlink_to(valkey)
        debian_redis()
        python = shlex.quote(sys.executable)
        stand_ins = {
            # Compiling for the image is slow, so the checkout's own kernels are used.
            "limphome": f'env -u NUMBA_CACHE_DIR -u NUMBA_CPU_NAME {python} -m limphome "$@"',
            "valkey-server": f'{shlex.quote(valkey)} "$@" --bind 127.0.0.1 --port {self.store_port}',
            "valkey-cli": f'redis-cli -p {self.store_port} "$@"',
        }
        for name, command in stand_ins.items():
            (programs / name).write_text(f"#!/bin/sh\nexec {command}\n")
        for name in ("entrypoint", *stand_ins):
            (programs / name).chmod(0o755)
