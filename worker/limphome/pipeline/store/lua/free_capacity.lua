-- Reply
--   alarms   how many more may be in flight

-- pcall: the group does not exist until an ingress has started.
local in_flight = redis.pcall('XPENDING', KEY.alarms, GROUP)[1] or 0
local capacity = IN_FLIGHT_PER_PROCESS * count_worker_processes()
return cjson.encode({ alarms = math.max(0, capacity - in_flight) })
