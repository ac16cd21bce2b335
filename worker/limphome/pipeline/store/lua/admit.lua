-- Turns entries that an ingress has read into jobs or dead letters, strictly in the stream's order.
-- It stops at an entry that the caller did not bring, which another ingress has read or a dead one left.
--
-- Arguments
--   entries              by entry id. Each has `alarm_id`, `vehicle_id` and `payload`, or else `dead_letter`.
--                        A red alarm has a `lamp` in either case, and another its time as `not_red_at_s`.
--                        One that says `broken_down` has that as a `breakdown` reading
-- Reply
--   rejected_ids         the entries that became dead letters
--   remaining_ids        the entries that are still to be admitted, in order
--   answer_tasks_needed

-- The consumer that holds each entry from its admission until it is settled.
local ADMITTED = 'admitted'

local function unadmitted_entry_ids()
  local entry_ids = {}
  local _, _, _, consumers = unpack(redis.call('XPENDING', KEY.alarms, GROUP))
  for _, consumer in ipairs(consumers or {}) do
    local name, pending_count = unpack(consumer)
    if name ~= ADMITTED then
      for _, pending in ipairs(redis.call('XPENDING', KEY.alarms, GROUP, '-', '+', pending_count, name)) do
        table.insert(entry_ids, pending[1])
      end
    end
  end
  table.sort(entry_ids, is_earlier_id)
  return entry_ids
end

local function admit(entry_id, entry)
  if redis.call('EXISTS', KEY.job_prefix .. entry_id) == 0 then
    entry.id = entry_id
    enqueue(entry)
    if entry.breakdown then
      -- It is the outcome of the truck's earlier alarms.
      keep_end_report(entry.vehicle_id, entry.breakdown)
      for _, alarm_id in ipairs(redis.call('ZRANGE', KEY.open_prefix .. entry.vehicle_id, 0, -1)) do
        make_due(alarm_id, THROTTLED)
      end
    end
  end
  redis.call('XCLAIM', KEY.alarms, GROUP, ADMITTED, 0, entry_id, 'JUSTID')
end

record_store_is_up()
local rejected_ids = {}
local remaining_ids = {}
for _, entry_id in ipairs(unadmitted_entry_ids()) do
  local entry = args.entries[entry_id]
  if not entry or #remaining_ids > 0 then
    table.insert(remaining_ids, entry_id)
  else
    if entry.lamp then
      light_lamp(entry.lamp)
    end
    if entry.dead_letter then
      reject_entry(KEY.alarms, entry_id, entry.dead_letter)
      table.insert(rejected_ids, entry_id)
    else
      admit(entry_id, entry)
    end
  end
end
return cjson.encode({
  rejected_ids = rejected_ids,
  remaining_ids = remaining_ids,
  answer_tasks_needed = answer_tasks_needed(),
})
