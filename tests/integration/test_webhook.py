"""The webhook's process on a real store, against a receiver on loopback."""

import asyncio
import json
import socket
import threading
import time
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import SecretStr

from limphome.http_rules import retry_after_s
from limphome.messages.errors import LimphomeError
from limphome.pipeline.connect.webhook import receiver as sending
from limphome.pipeline.connect.webhook.outbox import Outbox
from limphome.pipeline.connect.webhook.pacing import pause_s, retry_wait_s
from limphome.pipeline.observe.status import read_status
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import Store
from tests.support.receivers import Receiver, secret_of
from tests.support.services import Service
from tests.support.stores import StoreServer, wait_until

OLD_KEY = b"the key that is being replaced"


@pytest.fixture
def service(tmp_path):
    settings = {"webhook_secret": f"{secret_of()} {secret_of(OLD_KEY)}\n", "lease_s": 1, "log_level": "debug"}
    with (
        StoreServer() as server,
        Service(server.redis, tmp_path, redis_url=server.url, **settings) as service,
    ):
        service.server = server
        # The retention is as short as it can be.
        service.store = Store(Settings(redis_url=SecretStr(server.url), retention_h=1e-9))
        yield service


def publish(service, *alarm_ids, stream="recommendations"):
    service.write(stream, *({"alarm_id": each} for each in alarm_ids))


def publish_aged(service, alarm_id, age_h):
    entry_id = f"{round((time.time() - age_h * 3600) * 1000)}-*"
    service.redis.xadd(service.key("recommendations"), {"data": json.dumps({"alarm_id": alarm_id})}, entry_id)


def wait_until_waiting(service, count):
    wait_until(lambda: read_status(service.store).webhooks_waiting == count, f"{count} to be waiting")


def test_it_signs_keeps_the_order_and_a_refused_message_holds_up_no_other(service):
    publish_aged(service, "from before the webhook", 1)
    names = [f"alarm {number}" for number in range(12)]
    publish(service, "refused", "moved", *names)
    replies = {"refused": (400, {}), "moved": (307, {"Location": "/elsewhere"})}
    with Receiver(lambda post: replies.get(post.alarm_id, (204, {}))) as receiver:
        process = service.start("webhook", webhook_url=f"{receiver.url}?key=hidden-in-the-url")
        first, second, *_ = receiver.wait_for("refused", 2)
        publish(service, "unusable", stream="dead-letters")
        [letter] = receiver.wait_for("unusable")
        wait_until_waiting(service, 2)
        replies.clear()
        wait_until_waiting(service, 0)
        assert process.stop() == 0

    posts = receiver.posts
    assert [post.alarm_id for post in posts if post.alarm_id not in ("refused", "moved")] == [
        *names,
        "unusable",
    ]
    assert {post.path for post in posts} == {"/hook?key=hidden-in-the-url"}
    assert all(post.signed_with() and post.signed_with(OLD_KEY) for post in posts)
    assert all(0 <= post.at - int(post.headers["webhook-timestamp"]) < 60 for post in posts)
    assert (first.headers["webhook-id"], first.body) == (second.headers["webhook-id"], second.body)
    assert second.at - first.at >= 0.8
    assert len({post.headers["webhook-id"] for post in posts}) == 15
    assert (first.json["type"], letter.json["type"]) == ("recommendation", "dead_letter")
    assert datetime.fromisoformat(letter.json["timestamp"]).timestamp() == pytest.approx(letter.at, abs=60)
    assert read_status(service.store).totals["webhooks_delivered"] == 15
    assert not service.redis.exists(service.key("webhooks"))
    assert not [each for each in ("hidden-in-the-url", secret_of()[6:]) if each in process.output()]


def test_it_survives_a_kill_in_mid_post_and_a_restart_of_the_store(service):
    release = threading.Event()
    with Receiver(lambda post: release.wait(60) and (200, {})) as receiver:
        publish(service, "cut off", "behind it")
        process = service.start("webhook", webhook_url=receiver.url)
        receiver.wait_for("cut off")
        process.kill()
        release.set()
        process.start()
        first, second, *_ = receiver.wait_for("cut off", 2)
        assert first.headers["webhook-id"] == second.headers["webhook-id"]
        receiver.wait_for("behind it")

        service.server.kill()
        process.wait_for("the store is unavailable")
        service.server.start()
        publish(service, "afterwards")
        receiver.wait_for("afterwards")


def test_it_obeys_retry_after_and_stops_at_410_with_nothing_lost(service):
    replies = iter([(429, {"Retry-After": "1"}), (410, {})])
    with Receiver(lambda post: next(replies, (200, {}))) as receiver:
        publish(service, "a", "b", "c")
        process = service.start("webhook", webhook_url=receiver.url)
        process.wait_for("the receiver is gone")
        assert process.stop() == 0
        first, second = receiver.posts
        assert second.at - first.at >= 1
        assert read_status(service.store).webhooks_waiting == 3
        process.start()
        wait_until_waiting(service, 0)
    assert sorted(post.alarm_id for post in receiver.posts[2:]) == ["a", "b", "c"]


def test_the_retention_waits_four_days_for_the_webhook_and_then_says_what_it_took(service, capsys):
    for stream in ("recommendations", "dead-letters"):
        service.redis.xgroup_create(service.key(stream), "limphome-webhook", "0", mkstream=True)
    outbox = Outbox(service.store)
    publish_aged(service, "delivered", 200)
    outbox.finish(outbox.take())
    publish_aged(service, "failing", 150)
    outbox.postpone(outbox.take(), 0)
    publish_aged(service, "unread", 97)
    publish_aged(service, "kept", 95)

    service.store.script("trim")
    assert service.answers() == [{"alarm_id": "kept"}]
    kept = outbox.take()
    service.store.script("trim")
    assert service.answers() == [json.loads(kept.data)] == [{"alarm_id": "kept"}]
    outbox.finish(kept)
    assert outbox.take() is None
    service.store.script("trim")
    assert service.answers() == []
    status = read_status(service.store)
    assert (status.webhooks_waiting, status.totals["webhooks_expired"]) == (0, 2)
    assert "expired before the webhook could deliver" in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("url", "secret", "named"),
    [
        (None, secret_of(), "LIMPHOME_WEBHOOK_URL"),
        ("localhost/hidden", secret_of(), "LIMPHOME_WEBHOOK_URL"),
        ("http://localhost:hidden", secret_of(), "LIMPHOME_WEBHOOK_URL"),
        ("http://localhost/", None, "LIMPHOME_WEBHOOK_SECRET"),
        ("http://localhost/", "whsec_hidden", "LIMPHOME_WEBHOOK_SECRET"),
        ("http://localhost/", "hidden-words-are-not-base64-however-long-they-are", "LIMPHOME_WEBHOOK_SECRET"),
    ],
)
def test_a_wrong_setting_is_named_and_not_shown(url, secret, named):
    with pytest.raises(LimphomeError, match=named) as caught:
        sending.Receiver(Settings(webhook_url=url, webhook_secret=secret))
    assert "hidden" not in str(caught.value)


@pytest.mark.parametrize(("listens", "cause"), [(False, "cannot connect"), (True, "no answer within")])
def test_a_receiver_that_is_down_or_silent_is_a_failure(monkeypatch, listens, cause):
    async def attempt(receiver):
        async with receiver.client() as client:
            return await receiver.post(client, "msg_1", b"{}")

    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
            monkeypatch.setattr(sending, "TIMEOUT_S", 0.1)
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        reply = asyncio.run(attempt(sending.Receiver(Settings(webhook_url=url, webhook_secret=secret_of()))))
    assert not reply.accepted
    assert reply.cause.startswith(cause)


@given(st.text() | st.integers().map(str), st.integers(1, 10**6))
def test_no_answer_makes_it_wait_for_over_an_hour_or_not_at_all(retry_after, attempt):
    reply = sending.PostResult(503, "", retry_after_s({"Retry-After": retry_after}) or 0)
    assert 0.8 <= retry_wait_s(reply, attempt) <= 3600
    assert 0.1 <= pause_s(reply, attempt) <= 3600
