-- Removes traffic and workshop readings that no plan can use any more, unless they have been replaced.
--
-- Arguments
--   readings   each has its `slot`, and its text as it is `stored`

-- An earlier reading in the same slot would come back into force, so it must go first.
local function field_if_earliest(reading)
  local field
  for _, held in ipairs(readings_in_slot(KEY.readings, reading.slot)) do
    if held.text == reading.stored then
      field = held.field
    elseif reading_time_s(held.text) < reading_time_s(reading.stored) then
      return nil
    end
  end
  return field
end

check_key_types()
local dropped = {}
for _, reading in ipairs(args.readings) do
  local field = field_if_earliest(reading)
  if field then
    redis.call('HDEL', KEY.readings, field)
    redis.call('HDEL', KEY.marked, reading.slot)
    table.insert(dropped, reading.stored)
  end
end
log_reading_changes(dropped, {})
