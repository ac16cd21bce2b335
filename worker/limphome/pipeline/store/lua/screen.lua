-- Notes that open alarms have been compared with the updates up to a tick, and makes the touched ones due.
-- One that was planned again meanwhile has another stamp, and waits for a comparison of its own.
--
-- Arguments: the tick, then for each alarm: its id, its stamp, and an urgency or ''.
-- Returns the calls needed.

pulse()
local tick = arg()
while more_args() do
  local alarm_id, stamp, urgency = arg(), arg(), arg()
  local current = redis.call('HGET', K.watch_ .. alarm_id, 'stamp')
  if not current then
    stop_planning(alarm_id)
  elseif current == stamp then
    redis.call('ZADD', K.watched, 'XX', 'GT', tick, alarm_id)
    if urgency ~= '' then
      make_due(alarm_id, urgency)
    end
  end
end
return calls_needed()
