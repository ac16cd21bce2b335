-- Removes traffic and workshop readings.
--
-- Arguments
--   slots

record_store_is_up()
for _, slot in ipairs(args.slots) do
  for _, held in ipairs(readings_in_slot(KEY.readings, slot)) do
    redis.call('HDEL', KEY.readings, held.field)
    log_shared_change(held.text, '')
  end
end
