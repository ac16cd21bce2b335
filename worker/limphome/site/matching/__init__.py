"""From a place that an outside source tells, to the links of a site."""

from limphome.site.matching.places import match_place, match_places
from limphome.site.matching.results import Cause, Match, Mismatch
from limphome.site.matching.stretches import stretch_of

__all__ = ["Cause", "Match", "Mismatch", "match_place", "match_places", "stretch_of"]
