"""Choose in a `Story`, and drive its truck along the plan that it follows."""

from limphome.messages.parse import parse_update
from limphome.stages.replan import OpenAlarm
from limphome.stages.replan.choosing import choose
from limphome.stages.replan.watch import offers_from_json
from tests.support.stories import NOW


def choose_in(story, first_watch, decision_id):
    """From the first answer. Returns the `ChoiceResult`, and a choice that is taken becomes the story's."""
    alarm = story.alarm
    update = {"type": "choice", "time": alarm.time, "alarm_id": alarm.alarm_id, "revision": 1}
    open_alarm = OpenAlarm(story.site, alarm, *story._inputs([]), first_watch, 2, NOW)
    offers = offers_from_json(first_watch.offers_json())
    result = choose(open_alarm, parse_update(update | {"decision_id": decision_id}), None, offers)
    if not result.refusal:
        story.watch = result.replanned.watch
    return result
