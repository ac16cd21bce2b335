-- Deletes the keys that are named after a vehicle. It works on a full store.
--
-- Arguments
--   vehicle_id
-- Reply
--   count        how many there were

local count = redis.call('ZREM', KEY.lamps, args.vehicle_id)
for _, prefix in ipairs({
  KEY.vehicle_prefix,
  KEY.end_reports_prefix,
  KEY.size_prefix,
  KEY.lamps_prefix,
  KEY.open_prefix,
  KEY.faults_prefix,
}) do
  count = count + redis.call('DEL', prefix .. args.vehicle_id)
end
return cjson.encode({ count = count })
