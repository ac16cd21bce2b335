import click

from limphome.pipeline.store.connection import open_store
from limphome.pipeline.store.forgetting.erasing import forget_vehicle


@click.command()
@click.argument("vehicle")
def command(vehicle: str) -> None:
    """Erase one vehicle from the store: its alarms, positions, advice, dead letters, bookings and history.

    VEHICLE is its whole `vehicle_id`. This cannot be undone, and it is safe to repeat.
    Stop the vehicle's feed first: what comes later is stored as usual.
    """
    with open_store() as store:
        erased = forget_vehicle(store, vehicle)
    if not erased:
        click.echo("Nothing is stored under that id. Case and spaces count.")
        return
    click.echo("Erased " + ", ".join(f"{kind}: {count:,}" for kind, count in erased.items()))
    click.echo("The store's files, backups and logs may still hold it: see docs/personal-data.md.", err=True)
