"""`run` and `demo`: the whole service from one command."""

import json
import signal
import stat

import psutil
import redis

from limphome.pipeline.store.embedded import EmbeddedStore
from tests.support import e4
from tests.support.services import Service
from tests.support.stores import wait_until


def test_run_restarts_its_children_keeps_its_data_and_stops_them_all(tmp_path):
    data = tmp_path / ("a folder whose path is too long for a socket" * 3)
    store = EmbeddedStore(data / "store")
    client = redis.Redis(unix_socket_path=str(store.socket), protocol=2)
    with Service(client, tmp_path, data_dir=data, lease_s=2) as service:
        assert "limphome run" in service.cli("status").stderr
        run = service.start("run", "--site", e4.SITE, "--concurrency", 1)
        run.wait_for("running")
        assert service.cli("send", e4.SITE / "case1.json").returncode == 0
        assert "another `limphome run`" in service.cli("run", "--site", e4.SITE).stderr
        assert stat.S_IMODE(store.socket.parent.stat().st_mode) == 0o700
        assert client.config_get("port", "appendonly") == {"port": "0", "appendonly": "yes"}
        service.wait_settled()

        for child in psutil.Process(run.popen.pid).children():
            child.kill()
        wait_until(lambda: len(run.events("ingress started")) == 2, "a new ingress")
        service.ask(e4.case(2))
        shown = service.cli("tail", "--json", "--no-follow").stdout.splitlines()
        assert [json.loads(line)["alarm_id"] for line in shown] == ["case-1", "case-2"]

        started = run.children()
        assert run.stop(signal.SIGINT) == 0
        assert not [each for each in started if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]
        assert not store.socket.parent.exists()


def test_the_demo_shows_the_papers_case_what_the_updates_change_and_the_priced_tour(tmp_path):
    machine = Service(None, tmp_path, redis_url="not used by the demo")
    result = machine.cli("demo")
    assert result.returncode == 0, result.stderr
    text = " ".join(result.stdout.split())
    assert "* PICK W3, then deliver 9 10 3 90 2.3 1 h 19 min 0.3% 100%" in text
    assert "177 more hours in queues for other road users" in text
    assert "After the updates: W3 costs the public 3.2 h and the mission 2 h 49 min" in text
    for other_way_out in ("mended by the van", "spare truck T50 takes the load on", "Take a break"):
        assert other_way_out in text
    assert "Traceback" not in result.stderr

    machine.cli("init", tmp_path / "site")
    priced = tmp_path / "site" / "priced"
    decided = machine.cli("decide", "--site", priced, priced / "tour.json").stdout
    assert "Fleet cost 485 EUR" in text
    assert text.endswith(" ".join(decided.split())), "the paper's updates must not reach the tour"
