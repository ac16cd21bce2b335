-- Trims the streams by age, never past an entry that is unread or unsettled, and closes the alarms that have
-- been open for too long. It works on a full store.

local CLOSED_AT_ONCE = 1000

-- Applied updates live on in the cache, and positions arrive far too fast to keep for days.
local UPDATES_KEPT_MS = math.min(RETENTION_MS, 3600 * 1000)
-- What the webhook has not delivered outlasts a long weekend. An abandoned webhook must not fill the store.
local UNDELIVERED_KEPT_MS = math.max(RETENTION_MS, 96 * 3600 * 1000)

local function id_at(age_ms)
  return string.format('%d-0', math.max(0, now - age_ms))
end

local function earlier(a, b)
  return (b and id_before(b, a)) and b or a
end

local function first_unread(group)
  local ms, sequence = id_parts(group['last-delivered-id'])
  return string.format('%d-%d', ms, sequence + 1)
end

local function trim_settled(stream, group, kept_ms)
  local first_pending = redis.call('XPENDING', stream, group.name)[2]
  redis.call('XTRIM', stream, 'MINID', earlier(earlier(id_at(kept_ms), first_unread(group)), first_pending))
end

local function trim_inbound(stream, kept_ms)
  local group = find_group(stream, GROUP)
  if not group then
    return
  end
  trim_settled(stream, group, kept_ms)
  for _, fields in ipairs(redis.call('XINFO', 'CONSUMERS', stream, GROUP)) do
    local consumer = as_table(fields)
    if consumer.pending == 0 and consumer.idle > 2 * LEASE_MS then
      redis.call('XGROUP', 'DELCONSUMER', stream, GROUP, consumer.name)
    end
  end
end

local function trim_outbound(stream)
  local group = find_group(stream, WEBHOOK_GROUP)
  if not group then
    return redis.call('XTRIM', stream, 'MINID', id_at(RETENTION_MS))
  end
  trim_settled(stream, group, RETENTION_MS)
  -- The webhook finds out by itself about those that it has read. The unread ones are counted here.
  redis.call('XTRIM', stream, 'MINID', earlier(id_at(UNDELIVERED_KEPT_MS), first_unread(group)))
  local expired = redis.call('XTRIM', stream, 'MINID', id_at(UNDELIVERED_KEPT_MS))
  if expired > 0 then
    count('webhooks_expired', expired)
    redis.call('HINCRBY', K.meta, 'webhooks_unreported', expired)
  end
end

trim_inbound(K.alarms, RETENTION_MS)
trim_inbound(K.state, UPDATES_KEPT_MS)
trim_outbound(K.recommendations)
trim_outbound(K.dead_letters)
for _, alarm_id in ipairs(redis.call('ZRANGE', K.closing, '-inf', now, 'BYSCORE', 'LIMIT', 0, CLOSED_AT_ONCE)) do
  close_alarm(alarm_id)
end
