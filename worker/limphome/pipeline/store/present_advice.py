"""An alarm's latest answer, with what the store has learnt since, for whoever is about to act on it."""

from limphome.messages.recommendation import Notice, Recommendation
from limphome.messages.stop_order import STOP
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.open_alarms import latest_recommendation
from limphome.stages.hand_over.briefing import ALARM_CLOSED


def present_advice(store: Store, alarm_id: str) -> Recommendation | None:
    if not (data := latest_recommendation(store, alarm_id)):
        return None
    answer = Recommendation.model_validate_json(data)
    notices = []
    knows_of_lamp = any(notice.code == "red_stop_lamp" for notice in answer.warnings)
    if not knows_of_lamp and store.script("lamps_on", vehicle_ids=[answer.vehicle_id])["vehicle_ids"]:
        # The next revision is still being worked out, or the alarm is closed and gets none.
        text = "Do not rely on this advice: it is older than the red stop lamp."
        notices += [Notice(code="red_stop_lamp", message=STOP), Notice(code="advice_withdrawn", message=text)]
    if store.settings.open_h and store.redis.hget(store.keys.open, alarm_id) is None:
        text = "This alarm is CLOSED. Its plan is no longer kept up to date."
        notices.append(Notice(code=ALARM_CLOSED, message=text))
    return answer.model_copy(update={"warnings": [*notices, *answer.warnings]})
