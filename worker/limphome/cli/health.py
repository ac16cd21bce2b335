from http import HTTPStatus
from http.client import HTTPConnection, HTTPException

import click

from limphome.messages.errors import LimphomeError
from limphome.pipeline.settings import read_settings

_TIMEOUT_S = 15


@click.command()
@click.option("--ready", is_flag=True, help="Ask whether it is at work, not only whether it lives.")
def command(ready: bool) -> None:
    """Ask the ingress or worker at LIMPHOME_MONITOR_PORT how it is. Exits 1 if it is not well."""
    settings = read_settings()
    if settings.monitor_port is None:
        raise LimphomeError("set LIMPHOME_MONITOR_PORT, both here and for the process to check")
    host = "127.0.0.1" if settings.monitor_host == "0.0.0.0" else settings.monitor_host
    connection = HTTPConnection(host, settings.monitor_port, timeout=_TIMEOUT_S)
    try:
        connection.request("GET", "/readyz" if ready else "/healthz")
        response = connection.getresponse()
        is_healthy = response.status == HTTPStatus.OK
        text = response.read(200).decode(errors="replace").strip()
    except (OSError, HTTPException) as error:
        is_healthy = False
        text = f"no answer at {host}:{settings.monitor_port} ({error})"
    click.echo(text)
    raise SystemExit(0 if is_healthy else 1)
