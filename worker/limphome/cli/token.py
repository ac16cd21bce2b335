import json

import click

from limphome.json_lines import json_line
from limphome.pipeline.store.connection import open_store
from limphome.pipeline.store.tokens import Role, add_token, read_tokens, remove_token

_ROLE_WIDTH = max(len(role) for role in Role)


@click.group()
def command() -> None:
    """Add, list or remove the gateway's named tokens."""


@command.command("add")
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice([role.value for role in Role], case_sensitive=False),
    required=True,
    help="A feed only posts, a viewer only reads, and a dispatcher reads, posts and chooses.",
)
def add_command(name: str, role: str) -> None:
    """Make a token for one person or system, and print it. Only its hash is stored."""
    with open_store() as store:
        is_first = not read_tokens(store)
        click.echo(add_token(store, name, Role(role)))
    click.echo("Keep this token now: it cannot be shown again.", err=True)
    if is_first:
        click.echo("It is the first, so every gateway now asks every caller for a token.", err=True)


@command.command("list")
@click.option("--json", "as_json", is_flag=True, help="One token's name, role and date a line.")
def list_command(as_json: bool) -> None:
    """List the tokens' names and roles, and when each was added."""
    with open_store() as store:
        tokens = sorted(read_tokens(store).values(), key=lambda token: token.folded_name)
    name_width = max((len(token.name) for token in tokens), default=0)
    for token in tokens:
        if as_json:
            click.echo(json_line(json.dumps(token.model_dump(mode="json", exclude={"folded_name"}))))
        else:
            added = f"added {token.added:%Y-%m-%d %H:%M} UTC" if token.added else ""
            click.echo(f"{token.name:{name_width}}  {token.role:{_ROLE_WIDTH}}  {added}")
    if not tokens:
        click.echo("No named tokens", err=True)


@command.command("remove")
@click.argument("name")
def remove_command(name: str) -> None:
    """Remove a token. Within seconds every gateway refuses it and ends its event streams."""
    with open_store() as store:
        remove_token(store, name)
        was_last = not read_tokens(store)
    click.echo("Removed the token")
    if was_last:
        click.echo(
            "It was the last. A running gateway stays closed. One that starts with no token at all "
            "listens only on loopback, and asks for none there.",
            err=True,
        )
