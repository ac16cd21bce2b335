"""The bounded search against the exhaustive one, on random networks of 18 nodes."""

import statistics
import tempfile
from pathlib import Path

from tests.benchmarks.measure import Row, print_rows
from tests.support.hypervolume import bounded_share

NETWORKS = 200


def rows():
    with tempfile.TemporaryDirectory() as folder:
        shares = [bounded_share(Path(folder, str(seed)), seed) for seed in range(1000, 1000 + NETWORKS)]
    note = f"mean; {sum(share < 0.99 for share in shares)} below 0.99"
    yield Row(
        "Hypervolume of the bounded front over the exhaustive", shares, 0.99, None, note, statistics.mean
    )


if __name__ == "__main__":
    print_rows(rows())
