-- Arguments
--   vehicle_ids
-- Reply
--   vehicle_ids   those of them whose red lamp is on

local vehicle_ids = {}
for _, vehicle_id in ipairs(args.vehicle_ids) do
  if is_lamp_on(vehicle_id, now_ms) then
    table.insert(vehicle_ids, vehicle_id)
  end
end
return cjson.encode({ vehicle_ids = vehicle_ids })
