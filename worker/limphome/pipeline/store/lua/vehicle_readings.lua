-- Arguments
--   vehicle_id
-- Reply
--   readings     as they are stored

return cjson.encode({ readings = redis.call('HVALS', KEY.vehicle_prefix .. args.vehicle_id) })
