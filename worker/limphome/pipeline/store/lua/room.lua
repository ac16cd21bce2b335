-- Returns how many more alarms may be in flight.

local in_flight = redis.pcall('XPENDING', K.alarms, GROUP)[1] or 0
return math.max(0, IN_FLIGHT_PER_PROCESS * worker_processes() - in_flight)
