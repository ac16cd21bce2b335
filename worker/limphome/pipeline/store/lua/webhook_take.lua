-- Schedules what has been published since the last call, and leases the delivery that is due first.
--
-- Returns: how many expired undelivered since the last call, then the delivery's
-- name, kind, entry id, data and attempt, if one is due.

-- Covers a webhook that starts after the workers, without posting days of old advice to a new receiver.
local FIRST_START_MS = 10 * 60 * 1000
local PAGE = 200
local STREAMS = { recommendation = K.recommendations, dead_letter = K.dead_letters }

for kind, stream in pairs(STREAMS) do
  if not find_group(stream, WEBHOOK_GROUP) then
    redis.call('XGROUP', 'CREATE', stream, WEBHOOK_GROUP, string.format('%d-0', now - FIRST_START_MS), 'MKSTREAM')
  end
  local reply = redis.call('XREADGROUP', 'GROUP', WEBHOOK_GROUP, 'sender', 'COUNT', PAGE, 'STREAMS', stream, '>')
  for _, entry in ipairs(reply and reply[1][2] or {}) do
    -- Due from its publication, so that first attempts keep the stream's order.
    local ms, sequence = id_parts(entry[1])
    local due = string.format('%d.%03d', math.min(ms, now) - 1, math.min(sequence, 999))
    redis.call('ZADD', K.webhooks, due, kind .. ' ' .. entry[1])
  end
end

local expired = tonumber(redis.call('HGET', K.meta, 'webhooks_unreported')) or 0
redis.call('HDEL', K.meta, 'webhooks_unreported')

for _ = 1, PAGE do
  local name = redis.call('ZRANGEBYSCORE', K.webhooks, '-inf', now, 'LIMIT', 0, 1)[1]
  if not name then
    break
  end
  local kind, entry_id = string.match(name, '^(%S+) (%S+)$')
  local stream = STREAMS[kind]
  local entry = redis.call('XCLAIM', stream, WEBHOOK_GROUP, 'sender', 0, entry_id)[1]
  if entry then
    redis.call('ZADD', K.webhooks, now + LEASE_MS, name)
    -- Reading the entry above counted as its first delivery.
    local attempt = redis.call('XPENDING', stream, WEBHOOK_GROUP, entry_id, entry_id, 1)[1][4] - 1
    return { expired, name, kind, entry_id, as_table(entry[2]).data or 'null', attempt }
  end
  redis.call('ZREM', K.webhooks, name)
  -- A younger one was removed on purpose, as a dead letter is when it is replayed.
  if id_parts(entry_id) < now - RETENTION_MS then
    count('webhooks_expired')
    expired = expired + 1
  end
end
return { expired }
