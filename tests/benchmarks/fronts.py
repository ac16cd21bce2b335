"""The bounded search against the exhaustive one, on small random networks."""

import itertools
import statistics
import tempfile
from pathlib import Path

from tests.benchmarks.measure import Row, print_rows
from tests.support.hypervolume import bounded_excess, bounded_share, mixed_features

NETWORKS = 200
PRICED_SITES = 500


def rows():
    with tempfile.TemporaryDirectory() as folder:
        shares = [bounded_share(Path(folder, str(seed)), seed) for seed in range(1000, 1000 + NETWORKS)]
    note = f"mean; {sum(share < 0.99 for share in shares)} below 0.99"
    yield Row(
        "Hypervolume of the bounded front over the exhaustive", shares, 0.99, None, note, statistics.mean
    )
    yield _worst_pick("with costs", PRICED_SITES, mixed_features)
    yield _worst_pick("with no costs", NETWORKS, lambda seed: mixed_features(seed)[:-1])


def _worst_pick(name, count, features_of):
    with tempfile.TemporaryDirectory() as folder:
        excesses = (
            bounded_excess(Path(folder, str(seed)), seed, features_of(seed)) for seed in itertools.count()
        )
        ratios = [1 + excess for excess in itertools.islice((e for e in excesses if e is not None), count)]
    note = f"worst; {sum(ratio > 1.001 for ratio in ratios)} dearer by over 0.1%"
    return Row(f"The bounded pick's cost over the exhaustive one's, {name}", ratios, None, 1.05, note, max)


if __name__ == "__main__":
    print_rows(rows())
