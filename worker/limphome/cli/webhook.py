import click


@click.command()
def command() -> None:
    """Post every recommendation and dead letter to LIMPHOME_WEBHOOK_URL, at least once."""
    from limphome.pipeline.connect.webhook.sender import run_webhook

    run_webhook()
