-- Removes traffic and workshop readings.
--
-- Arguments
--   slots

record_store_is_up()
local dropped = {}
for _, slot in ipairs(args.slots) do
  for _, held in ipairs(readings_in_slot(KEY.readings, slot)) do
    redis.call('HDEL', KEY.readings, held.field)
    table.insert(dropped, held.text)
  end
  redis.call('HDEL', KEY.marked, slot)
end
log_reading_changes(dropped, {})
