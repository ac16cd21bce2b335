"""What a route search finds. The strategies make plans of it."""

from typing import NamedTuple

from limphome.model.arrays import Ints


class WorkshopRoute(NamedTuple):
    workshop: int
    links: Ints


class FoundRoutes(NamedTuple):
    """The first two start at the end of the truck's link. There is no delivery without a way on from it."""

    to_workshops: list[WorkshopRoute]
    to_customer: list[Ints]
    from_customer: list[WorkshopRoute]
