"""The spatial index, against looking at every line."""

import numpy as np
import pytest

from limphome.site.geometry.boxes import BoxIndex


@pytest.mark.parametrize(("line_count", "levels"), [(1, 1), (4097, 2), (270_000, 3)])
def test_it_finds_the_lines_whose_boxes_meet_the_square_around_a_point(line_count, levels):
    random = np.random.default_rng(1)
    ends_deg = random.uniform(-1, 1, (line_count, 1, 2)) + random.uniform(-0.01, 0.01, (line_count, 2, 2))
    ends = np.round(ends_deg * 1e7).astype(np.int32)
    index = BoxIndex.of(ends.reshape(-1, 2), np.arange(0, 2 * line_count + 1, 2, dtype=np.int32))
    assert len(index.level_starts) - 1 == levels
    low, high = ends_deg.min(axis=1), ends_deg.max(axis=1)
    assert index.bounds_deg() == pytest.approx((*low.min(axis=0), *high.max(axis=0)), abs=1e-7)
    for point in ends_deg[:10, 0]:
        gaps_m = np.maximum(low - point, point - high).max(axis=1) * 111_195
        found = index.near(*point, 3000).tolist()
        assert found == sorted(found)
        assert set(np.flatnonzero(gaps_m < 2999)) <= set(found) <= set(np.flatnonzero(gaps_m < 3002))
