"""Named tokens on a real gateway: what each role may do, and what happens as tokens come and go."""

import json
import re
from contextlib import closing

import httpx
import pytest
from click.testing import CliRunner

from limphome.cli.main import main
from limphome.messages.errors import LimphomeError
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.tokens import MAX_TOKENS
from limphome.web.app import create_app
from limphome.web.limits import Limits
from limphome.web.server import require_a_token
from tests.support import e4
from tests.support.gateways import TOKEN, Gateway, messages, start_gateway
from tests.support.services import Service
from tests.support.stores import StoreServer, wait_until

ROLES = ("feed", "viewer", "dispatcher")
# The gateway takes it for a public address, and the system for 127.0.0.1.
AS_IF_PUBLIC = "127.1"
CHOICE = {"type": "choice", "alarm_id": "a", "time": e4.at_minute(1), "revision": 1, "decision_id": "d1"}
CLOSE = {"type": "close", "alarm_id": "a", "time": e4.at_minute(1)}


@pytest.fixture(scope="module")
def server():
    with StoreServer() as server:
        yield server


@pytest.fixture(scope="module")
def service(server, tmp_path_factory):
    with Service(server.redis, tmp_path_factory.mktemp("roles"), redis_url=server.url) as service:
        yield service


@pytest.fixture(scope="module")
def gateway(service):
    with start_gateway(service, gateway_token=TOKEN) as gateway:
        del gateway.headers["Authorization"]
        yield gateway
    assert "Traceback" not in gateway.process.output()


@pytest.fixture(scope="module")
def tokens(service):
    return {role: add(service, f"our {role}", role) for role in ROLES}


@pytest.fixture
def other_service(server, tmp_path):
    """On the same store, with no tokens yet."""
    with Service(server.redis, tmp_path, redis_url=server.url, prefix=tmp_path.name) as service:
        yield service


def token_command(service, *arguments):
    return CliRunner().invoke(main, ["token", *arguments], env=service.env())


def add(service, name, role):
    result = token_command(service, "add", name, "--role", role)
    assert result.exit_code == 0, result.output
    return result.stdout.removesuffix("\n")


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


def status_of(gateway, token, method="GET", path="/v1/recommendations/none"):
    headers = bearer(token) | {"Content-Type": "application/json"}
    with gateway.stream(method, path, headers=headers) as response:
        return response.status_code


def routes_of(router, prefix=""):
    for route in router.routes:
        if included := getattr(route, "original_router", None):
            yield from routes_of(included, prefix + route.include_context.prefix)
        else:
            yield from ((method, prefix + route.path) for method in route.methods)


def who_may(method, path):
    if path in ("/healthz", "/readyz"):
        return {*ROLES, "single", "none", "wrong"}
    if method in ("GET", "HEAD"):
        return {"viewer", "dispatcher", "single"}
    if path.startswith("/page/"):
        return {"dispatcher", "single"}
    writers = {
        "/v1/alarms": {"feed", "dispatcher"},
        "/v1/updates": {"feed", "dispatcher"},
        "/v1/feeds/{format}": {"feed"},
    }
    return writers[path] | {"single"}


def test_every_route_with_every_role_and_with_none(gateway, tokens):
    routes = set(routes_of(create_app(Store(Settings()), Limits())))
    assert {("GET", "/"), ("GET", "/page/roads/current"), ("POST", "/v1/alarms")} < routes
    callers = tokens | {"single": TOKEN, "none": None, "wrong": tokens["dispatcher"][:-1]}
    for method, path in routes:
        filled_in = re.sub(r"\{.*?\}", "1", path)
        statuses = {name: status_of(gateway, token, method, filled_in) for name, token in callers.items()}
        refusals = {name: status for name, status in statuses.items() if status in (401, 403)}
        expected = {name: 403 if name in ROLES else 401 for name in callers.keys() - who_may(method, path)}
        assert refusals == expected, (method, path)
        assert 500 not in statuses.values(), (method, path)


@pytest.mark.parametrize(
    ("method", "path"),
    [("GET", "/v1/new"), ("DELETE", "/v1/history/a"), ("GET", "/pages"), ("GET", "//page")],
)
def test_what_nobody_has_classified_is_left_to_the_single_token(gateway, tokens, method, path):
    assert [status_of(gateway, tokens[role], method, gateway.url + path) for role in ROLES] == [403] * 3
    assert status_of(gateway, TOKEN, method, gateway.url + path) in (404, 405)


def test_only_a_dispatcher_chooses_or_closes_and_the_entry_names_the_token(gateway, service, tokens):
    def post(token, *updates):
        service.redis.delete(service.key("state"))
        reply = gateway.post("/v1/updates", json=updates, headers=bearer(token))
        entries = [fields for _, fields in service.redis.xrange(service.key("state"))]
        return reply, [(json.loads(each[b"data"])["type"], each.get(b"sender")) for each in entries]

    for update in (CHOICE, CLOSE):
        reply, stored = post(tokens["feed"], update)
        assert (reply.status_code, reply.json()["reason"], stored) == (403, "forbidden", [])
    reply, stored = post(tokens["feed"], CHOICE, e4.of_truck("cleared", 1) | {"sender": "boss"})
    assert [(each["where"], each["reason"]) for each in reply.json()["refusals"]] == [("[0]", "forbidden")]
    assert stored == [("cleared", b"our feed")]
    assert post(tokens["dispatcher"], CHOICE, CLOSE)[1] == [
        ("choice", b"our dispatcher"),
        ("close", b"our dispatcher"),
    ]
    assert post(TOKEN, CHOICE)[1] == [("choice", None)]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Content-Type": "application/json; charset=utf-8", "Sec-Fetch-Site": "same-origin"}, 404),
        ({"Content-Type": "application/json", "Sec-Fetch-Site": "cross-site"}, 403),
        ({"Content-Type": "application/json", "Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "application/json", "Origin": "http://localhost:1"}, 403),
        ({"Content-Type": "text/plain; application/json"}, 403),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 403),
        ({}, 403),
    ],
)
def test_a_browsers_password_does_not_let_another_site_write(gateway, tokens, headers, status):
    login = ("any", tokens["dispatcher"] + " ")
    assert gateway.post("/page/no-such-action", auth=login, headers=headers).status_code == status


def test_removing_a_token_ends_its_streams_and_no_others(gateway, service, tokens):
    leaver = add(service, "leaver", "viewer")
    with gateway.events(headers=bearer(leaver)) as ending, gateway.events(headers=bearer(TOKEN)) as lasting:
        next(ending)
        assert token_command(service, "remove", "LEAVER").exit_code == 0
        # It ends before its next routine `status`.
        assert list(ending) == []
        assert status_of(gateway, leaver) == 401
        service.write("dead-letters", {"number": 1})
        assert messages(lasting, 1)[0].data == {"number": 1}


def test_the_first_token_closes_an_open_gateway_and_removing_the_last_does_not_open_it(other_service):
    with start_gateway(other_service) as gateway, gateway.events() as events:
        assert status_of(gateway, None) == 404
        next(events)
        token = add(other_service, "first", "viewer")
        assert list(events) == []
        assert [status_of(gateway, each) for each in (None, token)] == [401, 404]
        assert gateway.get("/", headers=bearer(token) | {"Host": "desk.example"}).status_code == 200

        token_command(other_service, "remove", "first")
        wait_until(lambda: status_of(gateway, token) == 401, "the token to be refused")
        assert status_of(gateway, None) == 401
    assert "Traceback" not in gateway.process.output()


def test_a_public_address_needs_a_token_of_either_kind_and_never_opens(other_service):
    for settings, cause in [(other_service.settings, "limphome token add"), ({}, "could not be read")]:
        with pytest.raises(LimphomeError, match=cause):
            require_a_token(Store(Settings(**settings)), AS_IF_PUBLIC)

    token = add(other_service, "only", "viewer")
    with Gateway(other_service.start("serve", "--host", AS_IF_PUBLIC, "--port", 0)) as gateway:
        assert [status_of(gateway, each) for each in (None, token)] == [401, 404]
        other_service.redis.delete(other_service.key("tokens"))
        wait_until(lambda: status_of(gateway, token) == 401, "the token to be refused")
        assert status_of(gateway, None) == 401


def test_an_outage_lets_nobody_new_in_and_tells_senders_to_try_again(gateway, service, server, tokens):
    assert status_of(gateway, tokens["viewer"]) == 404
    service.write("dead-letters", {"secret": 1})
    server.kill()
    try:
        assert status_of(gateway, tokens["viewer"], path="/") == 200
        assert status_of(gateway, tokens["feed"], path="/") == 403
        assert status_of(gateway, tokens["feed"], "POST", "/v1/alarms") == 503
        assert status_of(gateway, None) == 401

        # This one cannot know yet that it needs tokens.
        late = start_gateway(service)
        assert [status_of(late, each) for each in (None, tokens["viewer"])] == [503, 503]
        stream = late.send(httpx.Request("GET", f"{late.url}/v1/events?after=0"), stream=True)
        assert stream.status_code == 200
    finally:
        server.start()
    with closing(late):
        assert b"secret" not in stream.read()
        assert [status_of(late, each) for each in (None, tokens["viewer"])] == [401, 404]


def test_the_command_prints_the_token_alone_and_stores_only_its_hash(other_service):
    token = add(other_service, " Växjö  Desk ", "Dispatcher")
    assert re.fullmatch(r"limphome_[0-9a-f]{48}", token)
    assert token[-20:] not in repr(other_service.redis.hgetall(other_service.key("tokens")))
    assert token_command(other_service, "list").stdout.startswith("Växjö Desk  dispatcher  added 20")
    assert json.loads(token_command(other_service, "list", "--json").stdout).keys() == {
        "name",
        "role",
        "added",
    }

    for name, cause in [("va\u0308xjo\u0308 desk", "already"), ("", "printable"), ("a\x1b", "printable")]:
        result = token_command(other_service, "add", name, "--role", "feed")
        assert (result.exit_code, result.stdout, cause in result.stderr) == (2, "", True)
    result = token_command(other_service, "remove", token)
    assert (result.exit_code, token in result.output) == (2, False)
    assert "the last" in token_command(other_service, "remove", "växjö desk").stderr
    assert token_command(other_service, "list").stdout == ""


def test_damaged_records_count_towards_the_limit_and_can_be_removed(other_service):
    other_service.redis.hset(other_service.key("tokens"), mapping=dict.fromkeys(range(MAX_TOKENS), "{"))
    assert "2,000 tokens" in token_command(other_service, "add", "a", "--role", "feed").stderr
    name = token_command(other_service, "list").stdout.split()[0]
    assert token_command(other_service, "remove", name).exit_code == 0
    add(other_service, "a", "feed")
