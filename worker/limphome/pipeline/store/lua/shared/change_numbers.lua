-- Every change that may affect open alarms gets a number, against which an ingress checks them.

-- trim.lua closes an alarm that is too old. The keys' own expiry only serves when no ingress runs.
local WATCH_KEPT_MS = OPEN_MS + 60 * 1000

local function latest_change_number()
  return redis.call('HGET', KEY.meta, FIELD.change_number) or '0'
end

-- Gives changes to at most SUBJECTS_KEPT links, places or workshops the next number.
local function record_changes(subjects, urgency)
  local key = KEY.changed_prefix .. urgency
  local change_number = string.format('%d', redis.call('HINCRBY', KEY.meta, FIELD.change_number, 1))
  local scored = {}
  for position, subject in ipairs(subjects) do
    scored[2 * position - 1] = change_number
    scored[2 * position] = subject
  end
  redis.call('ZADD', key, unpack(scored))
  redis.call('ZREMRANGEBYRANK', key, 0, -SUBJECTS_KEPT - 1)
  redis.call('PEXPIRE', key, WATCH_KEPT_MS)
end

-- The subject EVERYTHING affects every open alarm.
local function record_change(subject, urgency)
  record_changes({ subject }, urgency)
end

-- For a feed's round, which can change tens of thousands. The subject `links <number>` points to them.
local function record_changed_links(packed_links, urgency)
  local LINK_SETS_KEPT = 16
  local next_number = string.format('%d', latest_change_number() + 1)
  record_change('links ' .. next_number, urgency)
  redis.call('ZADD', KEY.changed_links, next_number, next_number .. ' ' .. packed_links)
  redis.call('PEXPIRE', KEY.changed_links, WATCH_KEPT_MS)
  if redis.call('ZCARD', KEY.changed_links) > LINK_SETS_KEPT then
    -- An alarm that has missed the set which goes now counts as affected.
    local old_number = redis.call('ZPOPMIN', KEY.changed_links)[2]
    for _, key in ipairs({ KEY.changed_prefix .. URGENT, KEY.changed_prefix .. THROTTLED }) do
      if redis.call('ZSCORE', key, 'links ' .. old_number) then
        redis.call('ZADD', key, 'GT', old_number, EVERYTHING)
        redis.call('ZREM', key, 'links ' .. old_number)
      end
    end
  end
end
