"""The traffic formats by name. Each call makes an empty reader."""

from collections.abc import Callable
from functools import partial

from limphome.feeds.traffic.content import Reader
from limphome.feeds.traffic.datex2.publications import read_datex2
from limphome.feeds.traffic.snapshots import SnapshotReader
from limphome.feeds.traffic.trafikverket.reader import TrafikverketReader
from limphome.feeds.traffic.wzdx.features import read_wzdx

FORMATS: dict[str, Callable[[], Reader]] = {
    "datex2": partial(SnapshotReader, read_datex2),
    "wzdx": partial(SnapshotReader, read_wzdx),
    "trafikverket": TrafikverketReader,
}
