-- Turns entries that an ingress has read into jobs or dead letters, strictly in the stream's order.
-- It stops at an entry that the caller did not bring, which another ingress has read or a dead one left.
--
-- Arguments, for each entry: id, reason ('' for a good alarm), payload or dead letter, alarm_id, vehicle_id.
-- Returns: calls needed, the ids set aside, and the entries that are still to be admitted.

pulse()
local brought = {}
while more_args() do
  local entry_id = arg()
  brought[entry_id] = { reason = arg(), body = arg(), alarm_id = arg(), vehicle_id = arg() }
end

local unadmitted = {}
for _, consumer in ipairs(redis.call('XPENDING', K.alarms, GROUP)[4] or {}) do
  if consumer[1] ~= ADMITTED then
    for _, pending in ipairs(redis.call('XPENDING', K.alarms, GROUP, '-', '+', consumer[2], consumer[1])) do
      table.insert(unadmitted, pending[1])
    end
  end
end
table.sort(unadmitted, id_before)

local refused, left = {}, {}
for _, entry_id in ipairs(unadmitted) do
  local entry = brought[entry_id]
  if not entry or #left > 0 then
    table.insert(left, redis.call('XRANGE', K.alarms, entry_id, entry_id)[1] or { entry_id, {} })
  elseif entry.reason ~= '' then
    set_aside(K.alarms, entry_id, entry.reason, entry.body)
    table.insert(refused, entry_id)
  else
    redis.call('XCLAIM', K.alarms, GROUP, ADMITTED, 0, entry_id, 'JUSTID')
    if redis.call('EXISTS', K.job_ .. entry_id) == 0 then
      enqueue(entry_id, entry.alarm_id, entry.vehicle_id, entry.body)
    end
  end
end
return { calls_needed(), refused, left }
