"""Where the store is: one URL, read once, for both redis-py and Celery."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, parse_qsl, quote, unquote, urlsplit

from redis import Redis, Sentinel
from redis.backoff import NoBackoff
from redis.retry import Retry

from limphome.messages.errors import LimphomeError
from limphome.pipeline.retry import SOCKET_TIMEOUT_S
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.embedded import local_store

_SCHEMES = ("redis", "rediss", "unix", "redis+sentinel", "rediss+sentinel")
_TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-fA-F:.]+)\]|(?P<name>[\w.-]+))(?::(?P<port>\d{1,5}))?", re.ASCII)
_ESCAPING_HINT = "In a password, percent-encode / ? # and %, or set LIMPHOME_REDIS_PASSWORD"
_TIMEOUTS = {"socket_timeout": SOCKET_TIMEOUT_S, "socket_connect_timeout": SOCKET_TIMEOUT_S}


@dataclass(frozen=True, repr=False)
class Address:
    hosts: tuple[tuple[str, int], ...] = ()
    socket_path: str | None = None
    master: str | None = None
    """The name that the Sentinels at `hosts` know the store by."""
    db: int = 0
    username: str | None = None
    password: str | None = None
    sentinel_password: str | None = None
    tls: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        """Safe to show: it holds no secret."""
        place = self.socket_path or ",".join(_host_text(*host) for host in self.hosts)
        return f"{self.master} (Sentinel at {place})" if self.master else place

    def client(self) -> Redis:
        # A script that the client sent again by itself could act twice, so callers do their own retrying.
        options: dict[str, Any] = {"db": self.db, "username": self.username, "password": self.password}
        options |= {"protocol": 2, "retry": Retry(NoBackoff(), 0), **_TIMEOUTS}
        if self.socket_path:
            return Redis(unix_socket_path=self.socket_path, **options)
        options |= {"socket_keepalive": True, **self._tls_options()}
        if self.master:
            sentinels = Sentinel(self.hosts, sentinel_kwargs=self._sentinel_options())
            master: Redis = sentinels.master_for(self.master, **options)
            return master
        host, port = self.hosts[0]
        return Redis(host=host, port=port, **options)

    def broker_url(self) -> str:
        login = ":".join(quote(part or "", safe="") for part in (self.username, self.password))
        login = "" if login == ":" else f"{login}@"
        if self.socket_path:
            return f"redis+socket://{login}{quote(self.socket_path)}?virtual_host={self.db}"
        scheme = "sentinel" if self.master else "redis"
        return ";".join(f"{scheme}://{login}{_host_text(*host)}/{self.db}" for host in self.hosts)

    def broker_options(self) -> dict[str, Any]:
        sentinel = {"master_name": self.master, "sentinel_kwargs": self._sentinel_options()}
        return {**_TIMEOUTS, "socket_keepalive": True, **(sentinel if self.master else {})}

    def _tls_options(self) -> dict[str, Any]:
        return {"ssl": True, **self.tls} if self.tls else {}

    def _sentinel_options(self) -> dict[str, Any]:
        short_timeouts = {"socket_timeout": 2, "socket_connect_timeout": 2, "retry": Retry(NoBackoff(), 0)}
        return {"password": self.sentinel_password, "protocol": 2, **short_timeouts, **self._tls_options()}


def address_of(settings: Settings) -> Address:
    """No error repeats any part of the URL, since a mistyped one can have its password anywhere."""
    if settings.redis_url is None:
        return Address(socket_path=str(local_store().socket))
    url = _split(settings.redis_url.get_secret_value().strip())
    query = dict(parse_qsl(url.query))
    if unknown := set(query) - {"db", "username", "password", *_TLS_FILES}:
        raise _url_error(
            f"has {len(unknown)} unknown option(s): use db, {', '.join(_TLS_FILES)}. {_ESCAPING_HINT}"
        )
    password = settings.redis_password and settings.redis_password.get_secret_value()
    login: dict[str, Any] = {
        "username": unquote(url.username or "") or query.get("username"),
        "password": unquote(url.password or "") or query.get("password") or password,
        "tls": _tls(url, query, settings.redis_ca_file),
    }
    if url.scheme == "unix":
        if url.netloc.rpartition("@")[2] or not url.path:
            raise _url_error("must give the socket's whole path, as in unix:///run/redis.sock")
        return Address(socket_path=unquote(url.path), db=_database(query.get("db", "")), **login)
    path = url.path.strip("/")
    if not url.scheme.endswith("+sentinel"):
        hosts = _hosts(url, 6379)
        if len(hosts) > 1:
            raise _url_error(
                "names several hosts, which needs redis+sentinel://. Redis Cluster is not supported"
            )
        return Address(hosts, db=_database(path or query.get("db", "")), **login)
    master, _, db = path.partition("/")
    if not master:
        raise _url_error("must name the master, as in redis+sentinel://host1:26379,host2:26379/mymaster")
    return Address(
        _hosts(url, 26379),
        master=unquote(master),
        db=_database(db or query.get("db", "")),
        sentinel_password=settings.sentinel_password.get_secret_value()
        if settings.sentinel_password
        else None,
        **login,
    )


def _split(text: str) -> SplitResult:
    try:
        url = urlsplit(text)
    except ValueError:
        raise _url_error(f"is not a URL. {_ESCAPING_HINT}") from None
    if url.scheme not in _SCHEMES:
        raise _url_error(f"must start with one of {', '.join(f'{scheme}://' for scheme in _SCHEMES)}")
    if url.fragment or (url.scheme != "unix" and "@" in url.path):
        raise _url_error(f"is not a URL. {_ESCAPING_HINT}")
    return url


def _hosts(url: SplitResult, default_port: int) -> tuple[tuple[str, int], ...]:
    hosts = []
    for text in url.netloc.rpartition("@")[2].split(","):
        parts = _HOST.fullmatch(text)
        if not parts or not 0 < (port := int(parts["port"] or default_port)) < 65_536:
            raise _url_error("must name a host and port, as in redis://localhost:6379/0")
        hosts.append((parts["ipv6"] or parts["name"], port))
    return tuple(hosts)


def _database(text: str) -> int:
    if not re.fullmatch(r"[0-9]{0,5}", text):
        raise _url_error("must give the database as a number, as in redis://localhost:6379/0")
    return int(text or 0)


def _tls(url: SplitResult, query: dict[str, str], ca_file: Path | None) -> dict[str, Any]:
    files = {"ssl_ca_certs": str(ca_file)} if ca_file else {}
    files |= {name: query[name] for name in _TLS_FILES if name in query}
    if not url.scheme.startswith("rediss"):
        if files:
            raise _url_error(
                "must start with rediss:// when LIMPHOME_REDIS_CA_FILE or a certificate is given"
            )
        return {}
    for name, path in files.items():
        if not Path(path).is_file():
            raise _url_error(f"has an option {name} that names no file")
    return {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True, **files}


def _host_text(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _url_error(problem: str) -> LimphomeError:
    return LimphomeError(f"LIMPHOME_REDIS_URL {problem}")
