"""A plan in one line, read from its steps."""

from limphome.model.plan import Plan
from limphome.stages.enrich import Case


def summary_of(case: Case, plan: Plan) -> str:
    shop = case.site.workshops[plan.workshop]
    workshop = f"workshop {shop.workshop_id}" + (f" ({shop.name})" if shop.name else "")
    limp_kmh = case.situation.modes[plan.mode].limp_kmh
    slowly = f" at no more than {limp_kmh:g} km/h" if limp_kmh else ""
    if plan.stand:
        if plan.stand.place is None:
            return f"Stop here and be towed to {workshop}"
        place = case.site.stopping_places[plan.stand.place]
        place_name = place.name or f"lay-by {place.stop_id}"
        return f"Drive to {place_name}{slowly}, stop there and be towed to {workshop}"
    if plan.delivers_first:
        return f"Deliver first{slowly}, then go to {workshop}"
    if plan.after_repair:
        return f"Go to {workshop}{slowly} first, then deliver"
    return f"Go to {workshop}{slowly}"
