-- Trims the streams by age, never past an entry that is unread or unsettled. It works on a full store.

-- Applied updates live on in the cache, and positions arrive far too fast to keep for days.
local UPDATES_KEPT_MS = math.min(RETENTION_MS, 3600 * 1000)

local function id_at(age_ms)
  return string.format('%d-0', math.max(0, now - age_ms))
end

local function earlier(a, b)
  return (b and id_before(b, a)) and b or a
end

local function trim_inbound(stream, kept_ms)
  for _, flat in ipairs(redis.call('XINFO', 'GROUPS', stream)) do
    local group = as_table(flat)
    if group.name == GROUP then
      local ms, sequence = id_parts(group['last-delivered-id'])
      local first_unread = string.format('%d-%d', ms, sequence + 1)
      local first_pending = redis.call('XPENDING', stream, GROUP)[2]
      redis.call('XTRIM', stream, 'MINID', earlier(earlier(id_at(kept_ms), first_unread), first_pending))
      for _, fields in ipairs(redis.call('XINFO', 'CONSUMERS', stream, GROUP)) do
        local consumer = as_table(fields)
        if consumer.pending == 0 and consumer.idle > 2 * LEASE_MS then
          redis.call('XGROUP', 'DELCONSUMER', stream, GROUP, consumer.name)
        end
      end
    end
  end
end

trim_inbound(K.alarms, RETENTION_MS)
trim_inbound(K.state, UPDATES_KEPT_MS)
redis.call('XTRIM', K.recommendations, 'MINID', id_at(RETENTION_MS))
redis.call('XTRIM', K.dead_letters, 'MINID', id_at(RETENTION_MS))
