from typing import NamedTuple

import click
from click.core import ParameterSource

from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import Store

host_option = click.option(
    "--host", default="127.0.0.1", show_default=True, help="Other than loopback needs a token."
)
port_option = click.option("--port", type=click.IntRange(0, 65_535), default=8000, show_default=True)


@click.command()
@host_option
@port_option
def command(host: str, port: int) -> None:
    """Serve the HTTP gateway and the dispatcher's page, until Ctrl-C or SIGTERM."""
    from limphome.web.limits import Limits
    from limphome.web.server import serve

    serve(host, port, Limits())


class GatewayAddress(NamedTuple):
    host: str
    port: int

    def command_line(self) -> list[str]:
        return ["serve", "--host", self.host, "--port", str(self.port)]

    def require_a_token(self, store: Store) -> None:
        from limphome.web.server import require_a_token

        require_a_token(store, self.host)


def checked_gateway_address(
    settings: Settings, serve: bool, host: str, port: int, *, named_tokens_count: bool = False
) -> GatewayAddress | None:
    """None without --serve. It is checked here, or the supervisor would restart the gateway for ever.

    With `named_tokens_count`, call the address's `require_a_token` once the store is up.
    """
    if not serve:
        source_of = click.get_current_context().get_parameter_source
        if any(source_of(name) != ParameterSource.DEFAULT for name in ("host", "port")):
            raise click.UsageError("--host and --port need --serve")
        return None
    from limphome.web.server import listen

    with listen(settings, host, port, named_tokens_count=named_tokens_count) as listener:
        # With --port 0, the system has chosen one.
        return GatewayAddress(host=host, port=listener.getsockname()[1])
