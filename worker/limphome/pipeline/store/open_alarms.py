"""The open alarms and their revisions, for readers."""

from limphome.messages.dead_letter import DeadLetter
from limphome.messages.recommendation import Notice, Recommendation
from limphome.messages.stop_order import BEFORE_REFUSED_ALARM, STOP
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.streams import read_by_id


def open_alarms(store: Store) -> dict[str, str]:
    """The entry id of each one's latest recommendation, by alarm id."""
    return {name.decode(): entry.decode() for name, entry in store.redis.hgetall(store.keys.open).items()}


def withdrawn_alarm_ids(store: Store) -> set[str]:
    """The open alarms whose latest recommendation no longer holds."""
    return {name.decode() for name in store.redis.hgetall(store.keys.withdrawn)}


def vehicles_with_red_lamps(store: Store) -> list[str]:
    """Also those whose red alarm was refused. The one whose lamp came on first leads."""
    now_ms = round(store.now_s() * 1000)
    return [name.decode() for name in store.redis.zrangebyscore(store.keys.lamps, now_ms, "+inf")]


def latest_recommendation(store: Store, alarm_id: str) -> bytes | None:
    """The JSON of the alarm's highest revision, for as long as the retention keeps it."""
    entry_id = store.redis.hget(store.keys.alarm_prefix + alarm_id, "entry")
    found = read_by_id(store, store.keys.recommendations, [entry_id.decode()]) if entry_id else []
    return _marked_if_withdrawn(store, alarm_id, found[0].data) if found else None


def revisions(store: Store, alarm_id: str) -> list[bytes]:
    """The JSON of an open or closed alarm's last 50 recommendations, oldest first."""
    keys = store.keys
    transaction = store.redis.pipeline(transaction=True)
    transaction.lrange(keys.earlier_prefix + alarm_id, 0, -1)
    transaction.hget(keys.alarm_prefix + alarm_id, "entry")
    earlier_ids, latest_id = transaction.execute()
    if latest_id is None:
        return []
    entry_ids = [entry_id.decode() for entry_id in (*earlier_ids, latest_id)]
    answers = [entry.data for entry in read_by_id(store, keys.recommendations, entry_ids)]
    return [*answers[:-1], *(_marked_if_withdrawn(store, alarm_id, latest) for latest in answers[-1:])]


def _marked_if_withdrawn(store: Store, alarm_id: str, answer_json: bytes) -> bytes:
    """Whoever asks for the advice must also learn what its dead letter said."""
    letter_id = store.redis.hget(store.keys.withdrawn, alarm_id)
    if letter_id is None:
        return answer_json
    answer = Recommendation.model_validate_json(answer_json)
    letters = read_by_id(store, store.keys.dead_letters, [letter_id.decode()])
    message = DeadLetter.model_validate_json(letters[0].data).message if letters else "it no longer holds"
    cause = message.removeprefix(BEFORE_REFUSED_ALARM)
    notices = [Notice(code="advice_withdrawn", message=f"Do not rely on this advice: {cause}.")]
    if message.startswith(STOP) and not any(each.code == "red_stop_lamp" for each in answer.warnings):
        notices.insert(0, Notice(code="red_stop_lamp", message=STOP))
    return answer.model_copy(update={"warnings": [*notices, *answer.warnings]}).model_dump_json().encode()
