import json
import signal
import tempfile
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from limphome.cli.demo_shift import Shift
from limphome.cli.demo_story import HOT_ENGINE, NEEDS_A_BREAK, NEEDS_A_SPARE, NEEDS_A_VAN, Message
from limphome.cli.example import PRICED, write_county, write_example
from limphome.cli.render import plain, print_recommendation
from limphome.cli.render.terminal import plain_console
from limphome.cli.render.timeline import timeline_table
from limphome.cli.serve import GatewayAddress, checked_gateway_address, host_option, port_option
from limphome.messages.errors import LimphomeError
from limphome.messages.recommendation import Recommendation
from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.retry import StoreError
from limphome.pipeline.runtime.local import local_service
from limphome.pipeline.runtime.supervisor import Supervisor
from limphome.pipeline.settings import Settings, read_settings
from limphome.pipeline.signals import stop_signal
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.dead_letters import dead_letters_of
from limphome.pipeline.store.embedded import EmbeddedStore
from limphome.pipeline.store.open_alarms import latest_recommendation
from limphome.pipeline.store.sites import publish_site
from limphome.pipeline.store.streams import append
from limphome.site.reader import load_site
from limphome.stages.wording import Words, duration, vehicle_hours

_END_OF_PAPERS_DAY = "2026-03-11T00:00:00+01:00"
_WORKER_PROCESSES = 2
_ANSWER_TIMEOUT_S = 300
_POLL_S = 0.02
_SERVING_POLL_S = 0.1
_PAGE_SETTINGS = {"gateway_token", "tile_url", "tile_attribution"}
_MORNING_IN_THE_COUNTY = datetime(2026, 3, 11, 8, tzinfo=UTC)
_OTHER_WAYS_OUT = {
    "In a made-up county: a van can mend this fault where the truck stops": NEEDS_A_VAN,
    "A load that cannot wait, and a spare truck to take it on": NEEDS_A_SPARE,
    "A driver who is due for a break": NEEDS_A_BREAK,
}
_THINGS_TO_TRY = """
It shows a shift in a made-up county, in real time. A truck carries on until you choose a plan for it.
- truck-17 and truck-4 both want the one bay at Ringway Trucks. Choose for one, and watch the other.
- truck-31 can be mended by a van, truck-8 needs the spare truck, and truck-22's driver is due for a break.
- In two minutes, truck-9 gets a red stop lamp.
- Report a breakdown, set a workshop out, raise an alarm of your own, or close one and look in the history."""


@click.command()
@click.option("--serve", is_flag=True, help="Work a shift on the dispatcher's page instead, until Ctrl-C.")
@host_option
@port_option
def command(serve: bool, host: str, port: int) -> None:
    """Run the whole pipeline on the paper's E4 cases, on the other ways out, and on a priced tour.

    It has a store of its own, which is gone afterwards.
    """
    page_settings = read_settings().model_dump(include=_PAGE_SETTINGS) if serve else {}
    settings = Settings.model_construct(log_level="warning", **page_settings)
    gateway = checked_gateway_address(settings, serve, host, port)
    configure_logs(settings.log_level, "demo")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    click.echo("Starting a store, an ingress and two Celery worker processes.", err=True)
    click.echo("The first start on a machine compiles the model, which takes about half a minute.", err=True)
    with tempfile.TemporaryDirectory(prefix="limphome-demo-") as folder:
        example, county = Path(folder) / "example", Path(folder) / "county"
        write_example(example)
        write_county(county)
        site = load_site(county if gateway else example)
        extra_commands = [gateway.command_line()] if gateway else []
        embedded = EmbeddedStore(Path(folder))
        with local_service(site, settings, embedded, _WORKER_PROCESSES, extra_commands) as (
            store,
            supervisor,
        ):
            if gateway:
                _serve_a_shift(store, supervisor, gateway)
            else:
                _play_papers_cases(store, supervisor, example)
                _play_other_ways_out(store, supervisor, county)
                _play_priced_tour(store, supervisor, example / PRICED)


def _page_url(gateway: GatewayAddress) -> str:
    host = gateway.host
    if host in ("0.0.0.0", "::"):
        host = "localhost"
    elif ":" in host:
        host = f"[{host.strip('[]')}]"
    return f"http://{host}:{gateway.port}/"


def _serve_a_shift(store: Store, supervisor: Supervisor, gateway: GatewayAddress) -> None:
    # The shift runs in real time, so it starts only once the model is compiled.
    trial = HOT_ENGINE.raised_at(datetime.now(UTC)) | {"alarm_id": "trial", "vehicle_id": "truck-2"}
    _ask(store, supervisor, trial)
    close = {
        "type": "close",
        "alarm_id": "trial",
        "time": trial["time"],
        "by": "Demo",
        "note": "A false alarm",
    }
    append(store, [(store.keys.state, json.dumps(close))])

    stop = stop_signal()
    shift = Shift(store)
    click.secho(f"\nThe dispatcher's page is at {_page_url(gateway)} until you press Ctrl-C.", bold=True)
    click.echo(_THINGS_TO_TRY)
    while not stop.is_set():
        supervisor.keep_alive()
        with suppress(StoreError):  # the supervisor starts the store again
            shift.advance()
        time.sleep(_SERVING_POLL_S)


def _play_papers_cases(store: Store, supervisor: Supervisor, site_folder: Path) -> None:
    case_1, case_2 = (json.loads((site_folder / f"case{number}.json").read_bytes()) for number in (1, 2))
    before = _show(store, supervisor, "The paper's case 1: an alarm at 10:00, in the day's traffic", case_1)
    _show(store, supervisor, "Case 2: the same alarm at 18:00, as the roads empty", case_2)

    # They end at midnight, so that the next day's tour gets the answer that `decide` gives.
    lines = (site_folder / "updates.jsonl").read_bytes().splitlines()
    updates = [json.loads(line) | {"valid_until": _END_OF_PAPERS_DAY} for line in lines]
    append(store, [(store.keys.state, json.dumps(update)) for update in updates])
    title = "Case 1 after three live updates: a wait at W3, W2 unavailable, more traffic on link 10-3"
    after = _show(store, supervisor, title, case_1 | {"alarm_id": "case-1-updated"})
    click.echo(f"Before the updates: {_in_short(before)}")
    click.echo(f"After the updates:  {_in_short(after)}")


def _play_other_ways_out(store: Store, supervisor: Supervisor, site_folder: Path) -> None:
    publish_site(store, load_site(site_folder))
    for title, alarm in _OTHER_WAYS_OUT.items():
        answer = _ask(store, supervisor, alarm.raised_at(_MORNING_IN_THE_COUNTY))
        click.secho(f"\n{title}\n", bold=True)
        _print_plan_alone(answer)


def _play_priced_tour(store: Store, supervisor: Supervisor, site_folder: Path) -> None:
    publish_site(store, load_site(site_folder))
    tour = json.loads((site_folder / "tour.json").read_bytes())
    _show(store, supervisor, "The next day: a tour of three stops, now with the fleet's own costs", tour)


def _print_plan_alone(answer: Recommendation) -> None:
    console = plain_console()
    console.print(plain(answer.reasons[0]), style="bold green")
    words = Words(zone=ZoneInfo(answer.site.time_zone), today=answer.planned_from)
    console.print(timeline_table(answer.decision(answer.recommended).timeline, words))


def _in_short(answer: Recommendation) -> str:
    pick = answer.decision(answer.recommended)
    front = sorted(
        f"{each.workshop_id} first"
        for each in answer.decisions
        if each.pareto and each.strategy == "workshop_first"
    )
    return (
        f"{pick.workshop_id} costs the public {vehicle_hours(pick.public_time_loss_h)} h and the mission "
        f"{duration(pick.mission_delay_h)}. On the front: {', '.join(front)}."
    )


def _show(store: Store, supervisor: Supervisor, title: str, alarm: Message) -> Recommendation:
    answer = _ask(store, supervisor, alarm)
    click.secho(f"\n{title}\n", bold=True)
    print_recommendation(answer)
    return answer


def _ask(store: Store, supervisor: Supervisor, alarm: Message) -> Recommendation:
    append(store, [(store.keys.alarms, json.dumps(alarm))])
    deadline = time.monotonic() + _ANSWER_TIMEOUT_S
    while not (data := latest_recommendation(store, alarm["alarm_id"])):
        if (
            time.monotonic() > deadline
            or not supervisor.all_running
            or dead_letters_of(store, alarm["alarm_id"])
        ):
            raise LimphomeError("the demo got no answer: the log above says why")
        time.sleep(_POLL_S)
    return Recommendation.model_validate_json(data)
