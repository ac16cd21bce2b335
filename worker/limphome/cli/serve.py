import click

host_option = click.option(
    "--host", default="127.0.0.1", show_default=True, help="Other than loopback needs LIMPHOME_GATEWAY_TOKEN."
)
port_option = click.option("--port", type=click.IntRange(0, 65_535), default=8000, show_default=True)


@click.command()
@host_option
@port_option
def command(host: str, port: int) -> None:
    """Serve the HTTP gateway and the dispatcher's page, until Ctrl-C or SIGTERM."""
    from limphome.web.server import serve

    serve(host, port)
