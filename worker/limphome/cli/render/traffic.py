"""What the pick's traffic rests on."""

from limphome.messages.recommendation import TrafficBasis
from limphome.stages.wording import Words, duration


def traffic_lines(basis: TrafficBasis, words: Words) -> list[str]:
    """None for a route that is all counted and has no events, as there is nothing to doubt."""
    events = [f"The route goes round a closure: {closure.text}" for closure in basis.avoided]
    events += [f"At {words.clock(event.passed_at)} on the route: {event.text}" for event in basis.events]
    if basis.counted_share == 1:
        return events
    shares = {"live": basis.live_share, "counted": basis.counted_share, "guessed": basis.guessed_share}
    line = "Traffic on the route: " + ", ".join(
        f"{share:.0%} {kind}" for kind, share in shares.items() if share >= 0.005
    )
    if basis.oldest_age_h is not None:
        line += f". The readings are up to {duration(basis.oldest_age_h)} old"
    return [*events, f"{line}."]
