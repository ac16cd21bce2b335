"""The clients of traffic feeds, by the name of their format."""

from limphome.feeds.polling.client import Account
from limphome.feeds.polling.snapshot_feed import SnapshotFeed
from limphome.feeds.polling.traffic_client import BoundingBox, TrafficFeed
from limphome.feeds.polling.trafikverket import TrafikverketFeed
from limphome.feeds.traffic.formats import FORMATS
from limphome.feeds.traffic.snapshots import SnapshotReader


def open_traffic_feed(format_name: str, account: Account, box: BoundingBox | None = None) -> TrafficFeed:
    """Only Trafikverket can be asked for an area. The other formats ignore the box."""
    reader = FORMATS[format_name]()
    if isinstance(reader, SnapshotReader):
        return SnapshotFeed(account, reader)
    return TrafikverketFeed(account, box)
