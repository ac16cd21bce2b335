-- Trims the streams by age, never past an entry that is unread or unsettled, and closes the alarms that have
-- been open for too long. It works on a full store.

local MAX_CLOSED_AT_ONCE = 1000
local MAX_CLOSED_KEPT = 250000
local HOUR_MS = 3600 * 1000
-- Applied updates live on in the cache, and positions arrive far too fast to keep for days.
local UPDATES_KEPT_MS = math.min(RETENTION_MS, HOUR_MS)
-- What the webhook has not delivered outlasts a long weekend. An abandoned webhook must not fill the store.
local UNDELIVERED_KEPT_MS = math.max(RETENTION_MS, 96 * HOUR_MS)

local function id_at_age(age_ms)
  return string.format('%d-0', math.max(0, now_ms - age_ms))
end

local function earlier_id(first_id, second_id)
  return is_earlier_id(second_id, first_id) and second_id or first_id
end

local function first_unread_id(group)
  local last_read = parse_entry_id(group['last-delivered-id'])
  return string.format('%d-%d', last_read.time_ms, last_read.sequence + 1)
end

local function trim_acknowledged(stream, group, kept_ms)
  local first_kept_id = earlier_id(id_at_age(kept_ms), first_unread_id(group))
  local _, first_pending_id = unpack(redis.call('XPENDING', stream, group.name))
  if first_pending_id then
    first_kept_id = earlier_id(first_kept_id, first_pending_id)
  end
  redis.call('XTRIM', stream, 'MINID', first_kept_id)
end

-- Every start of an ingress adds a consumer.
local function delete_idle_consumers(stream)
  for _, fields in ipairs(redis.call('XINFO', 'CONSUMERS', stream, GROUP)) do
    local consumer = as_table(fields)
    if consumer.pending == 0 and consumer.idle > 2 * LEASE_MS then
      redis.call('XGROUP', 'DELCONSUMER', stream, GROUP, consumer.name)
    end
  end
end

local function trim_inbound(stream, kept_ms)
  local group = find_group(stream, GROUP)
  if group then
    trim_acknowledged(stream, group, kept_ms)
    delete_idle_consumers(stream)
  end
end

local function trim_outbound(stream)
  local group = find_group(stream, WEBHOOK_GROUP)
  if not group then
    redis.call('XTRIM', stream, 'MINID', id_at_age(RETENTION_MS))
    return
  end
  trim_acknowledged(stream, group, RETENTION_MS)

  -- Two trims, because only the unread entries are counted here. The webhook counts those that it has read.
  local first_kept_id = id_at_age(UNDELIVERED_KEPT_MS)
  redis.call('XTRIM', stream, 'MINID', earlier_id(first_kept_id, first_unread_id(group)))
  local expired_count = redis.call('XTRIM', stream, 'MINID', first_kept_id)
  if expired_count > 0 then
    increment_counter('webhooks_expired', expired_count)
    redis.call('HINCRBY', KEY.meta, 'webhooks_unreported', expired_count)
  end
end

check_key_types()
redis.call('ZREMRANGEBYSCORE', KEY.lamps, '-inf', now_ms)
trim_inbound(KEY.alarms, RETENTION_MS)
trim_inbound(KEY.state, UPDATES_KEPT_MS)
trim_outbound(KEY.recommendations)
trim_outbound(KEY.dead_letters)
redis.call('XTRIM', KEY.history, 'MINID', id_at_age(HISTORY_MS))
redis.call('XTRIM', KEY.history, 'MAXLEN', MAX_CLOSED_KEPT)
redis.call('XTRIM', KEY.outcomes, 'MINID', id_at_age(OUTCOMES_MS))
redis.call('XTRIM', KEY.outcomes, 'MAXLEN', MAX_CLOSED_KEPT)

local too_old_ids = redis.call('ZRANGE', KEY.closing, '-inf', now_ms, 'BYSCORE', 'LIMIT', 0, MAX_CLOSED_AT_ONCE)
for _, alarm_id in ipairs(too_old_ids) do
  close_alarm(alarm_id, { kind = 'expired' })
end
