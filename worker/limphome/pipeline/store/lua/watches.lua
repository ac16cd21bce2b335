-- Which open alarms have not been compared with the latest updates. It writes nothing.
--
-- Arguments: the most alarms to return, the most changed names to return of each urgency.
-- Returns: calls needed, the present tick, the alarms (id, tick, stamp, interest, withdrawn), and the
-- names (name, tick, …) that changed since the earliest of their ticks: urgent ones, then paced ones.

local most_alarms, most_names = arg(), arg()
local tick = redis.call('HGET', K.meta, 'tick') or '0'
local calls = replans_due() > 0 and calls_needed() or 0
local behind = redis.call('ZRANGE', K.watched, '-inf', '(' .. tick, 'BYSCORE', 'LIMIT', 0, most_alarms, 'WITHSCORES')
if #behind == 0 then
  return { calls, tick, {}, {}, {} }
end

local alarms = {}
for i = 1, #behind, 2 do
  local fields = redis.call('HMGET', K.watch_ .. behind[i], 'stamp', 'interest', 'withdrawn')
  table.insert(alarms, { behind[i], behind[i + 1], unpack(fields) })
end
local function changed(urgency)
  local since = '(' .. behind[2]
  return redis.call('ZRANGE', K.touched_ .. urgency, '+inf', since, 'BYSCORE', 'REV', 'LIMIT', 0, most_names, 'WITHSCORES')
end
return { calls, tick, alarms, changed(URGENT), changed(PACED) }
