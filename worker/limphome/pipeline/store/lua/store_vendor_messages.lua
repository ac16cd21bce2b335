-- Stores the alarms and updates that were translated from vendors' messages, with the vehicles' new fault
-- memories and the feed's new cursor. It stores nothing if a memory or the cursor has changed meanwhile.
--
-- Arguments
--   messages            each has a `stream` and its `data`
--   memories            each has a `vehicle_id`, and its `old` and `new` memory
--   memory_lifetime_ms
--   refused_records     each has its `dead_letter`, a `digest` that its repeats share, and its `lamp` if red
--   repeat_pause_ms     how long repeats of a refused record make no further dead letter
--   cursor              nil, or its `feed` and its `old` and `new` value
--                       An `old` is '' if there was none
-- Reply
--   result              'stored', 'memory_changed' or 'cursor_moved'

local cursor = args.cursor
if cursor and (redis.call('HGET', KEY.cursors, cursor.feed) or '') ~= cursor.old then
  return cjson.encode({ result = 'cursor_moved' })
end
for _, memory in ipairs(args.memories) do
  if (redis.call('GET', KEY.faults_prefix .. memory.vehicle_id) or '') ~= memory.old then
    return cjson.encode({ result = 'memory_changed' })
  end
end

record_store_is_up()
for _, memory in ipairs(args.memories) do
  redis.call('SET', KEY.faults_prefix .. memory.vehicle_id, memory.new, 'PX', args.memory_lifetime_ms)
end
for _, message in ipairs(args.messages) do
  redis.call('XADD', message.stream, '*', 'data', message.data)
end
for _, record in ipairs(args.refused_records) do
  if record.lamp then
    light_lamp(record.lamp)
  end
  if redis.call('SET', KEY.refused_prefix .. record.digest, 1, 'NX', 'PX', args.repeat_pause_ms) then
    record_dead_letter(record.dead_letter, append_dead_letter(record.dead_letter, now_ms))
  end
end
if cursor then
  redis.call('HSET', KEY.cursors, cursor.feed, cursor.new)
end
return cjson.encode({ result = 'stored' })
