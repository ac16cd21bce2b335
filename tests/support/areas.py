"""Plan small maps in areas, as if they were large, and ask the same map as a whole."""

from contextlib import contextmanager

import pytest

from limphome.model.areas import choice
from limphome.model.areas.growth import Extent
from limphome.model.search import exhaustive
from limphome.site import routing
from limphome.stages.enrich import area
from tests.support.stories import Story

SMALL_EXTENTS = {
    "AROUND_A_HALT": Extent(nodes_up_to_level=(30, 40, 50), workshops=2),
    "ALONG_A_ROUTE": Extent(nodes_up_to_level=(0, 4, 8), workshops=2),
    "AROUND_AN_OBSTACLE": Extent(nodes_up_to_level=(8, 8, 8)),
}


@contextmanager
def small_areas():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "WHOLE_MAP_LINKS", 0)
        patch.setattr(exhaustive, "MAX_LINKS", 0)
        for name, extent in SMALL_EXTENTS.items():
            patch.setattr(choice, name, extent)
        routing._derived.cache_clear()
        try:
            yield
        finally:
            routing._derived.cache_clear()


@contextmanager
def as_a_whole():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(area, "hierarchy_of", lambda site: None)
        yield


def share_of_the_map(case):
    """Of its links."""
    return len(case.situation.roads.graph.links) / len(case.site.network.links)


def in_an_area(site, alarm, updates=(), most_share=0.6):
    story = Story(alarm, updates, site)
    assert share_of_the_map(story.case) < most_share
    return story


def on_the_whole_map(site, alarm, updates=()):
    with as_a_whole():
        story = Story(alarm, updates, site)
    assert share_of_the_map(story.case) == 1
    return story
