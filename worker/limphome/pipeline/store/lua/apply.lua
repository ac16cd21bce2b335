-- Applies updates and acknowledges them. Neither their order nor a repeat changes the result.
--
-- Arguments
--   applied_ids        the entries that were accepted
--   refused            each has an `entry_id` and a `dead_letter`
--   vehicle_readings   each has a `vehicle_id`, the `slot` that it competes for, its text as it is `stored`,
--                      and its `sender`. They are in the order of their times
--   alarm_updates      the `choice` and `close` updates. Each has an `entry_id`, its `alarm_id`, its `data` and
--                      `sender`, and the `dead_letter` for an alarm that is not known
--   shared_slots       the same for the readings of roads and workshops, which come by the thousand,
--   shared_texts       as two flat lists
-- Reply, if `forget` may have erased some of the entries since they were read. Nothing is applied then
--   ended_ids          those that are no longer pending
-- Reply otherwise
--   rejected_ids       the entries that became dead letters
--   answer_tasks_needed

-- A road that gets this many times faster may now beat the routes that went round it.
local RECOVERED_SPEED_RATIO = 1.5
-- Lua cannot pass many more to one command.
local VALUES_AT_ONCE = 4000

-- Lua's own `>=` on text follows the server's locale, so the bytes are compared here.
local function is_at_least(text, other_text)
  if text == other_text then
    return true
  end
  local i = 1
  while string.byte(text, i) == string.byte(other_text, i) do
    i = i + 1
  end
  return (string.byte(text, i) or -1) > (string.byte(other_text, i) or -1)
end

-- Readings that come together mostly share their date, which is then parsed once.
local dates_by_text = {}
local function shared_date_of(text)
  local date_text = string.match(text, '^%S+')
  local date = dates_by_text[date_text]
  if not date then
    date = date_of(text)
    dates_by_text[date_text] = date
  end
  return date
end

-- As `Reading.supersedes`.
local function supersedes(text, date, other_text, other)
  if overrules(date, other) then
    return true
  elseif overrules(other, date) then
    return false
  elseif date.time_s == other.time_s then
    return is_at_least(reading_json(text), reading_json(other_text))
  end
  return is_later(date, other)
end

-- A slot's readings are `held[first]` and those after it, with false for an empty field. The new one replaces
-- those that it supersedes. If the slot is still full, it replaces the one whose date is farthest from its own.
-- Returns whether it was taken, and the reading that plans used until now at its time, if any.
local function compete(held, first, new_text)
  local new = shared_date_of(new_text)
  local last = first + SLOT_ROOM - 1
  for position = first, last do
    local text = held[position]
    if text and supersedes(text, shared_date_of(text), new_text, new) then
      return false
    end
  end

  local free, farthest, farthest_s, text_before, time_before_s
  for position = first, last do
    local text = held[position]
    if text then
      local date = shared_date_of(text)
      local is_superseded = supersedes(new_text, new, text, date)
      local was_used = is_superseded or date.time_s <= new.time_s
      if was_used and (not text_before or date.time_s > time_before_s) then
        text_before, time_before_s = text, date.time_s
      end
      local apart_s = math.abs(date.time_s - new.time_s)
      if is_superseded then
        held[position] = false
      elseif not farthest or apart_s > farthest_s then
        farthest, farthest_s = position, apart_s
      end
    end
    free = free or (not held[position] and position)
  end
  held[free or farthest] = new_text
  return true, text_before
end

-- Calls `send` with as many of the values at a time as a command can take. Their number stays even.
local function in_pieces(values, send)
  for first = 1, #values, VALUES_AT_ONCE do
    send(unpack(values, first, math.min(first + VALUES_AT_ONCE - 1, #values)))
  end
end

-- Stores the readings in one hash, and calls `on_taken` with the slot, the reading before and the new one.
-- Returns the texts that have left the hash, and those that have joined it.
local function store_readings(key, slots, texts, on_taken)
  local fields, first_by_slot = {}, {}
  for _, slot in ipairs(slots) do
    if not first_by_slot[slot] then
      first_by_slot[slot] = #fields + 1
      append_slot_fields(fields, slot)
    end
  end
  local stored, held, count = {}, {}, 0
  in_pieces(fields, function(...)
    for _, text in ipairs(redis.call('HMGET', key, ...)) do
      count = count + 1
      stored[count], held[count] = text, text
    end
  end)

  local taken = {}
  for position, slot in ipairs(slots) do
    local is_taken, text_before = compete(held, first_by_slot[slot], texts[position])
    if is_taken then
      taken[#taken + 1] = { slot, text_before or false, texts[position] }
    end
  end

  local removed, added, emptied_fields, fields_and_texts = {}, {}, {}, {}
  for position = 1, count do
    local text = held[position]
    if text ~= stored[position] then
      removed[#removed + 1] = stored[position] or nil
      if text then
        added[#added + 1] = text
        fields_and_texts[2 * #added - 1] = fields[position]
        fields_and_texts[2 * #added] = text
      else
        emptied_fields[#emptied_fields + 1] = fields[position]
      end
    end
  end
  in_pieces(fields_and_texts, function(...) redis.call('HSET', key, ...) end)
  in_pieces(emptied_fields, function(...) redis.call('HDEL', key, ...) end)
  for _, each in ipairs(taken) do
    on_taken(each[1], each[2], each[3])
  end
  return removed, added
end

local function deep_equal(first, second)
  if type(first) ~= 'table' or type(second) ~= 'table' then
    return first == second
  end
  for name, member in pairs(first) do
    if not deep_equal(member, second[name]) then
      return false
    end
  end
  for name in pairs(second) do
    if first[name] == nil then
      return false
    end
  end
  return true
end

-- Whether the new reading differs from the old one only in its time.
local function is_restatement(old, new)
  return old ~= nil
    and old.until_s == new.until_s
    and old.zone_assumed == new.zone_assumed
    and deep_equal(old.value, new.value)
end

-- By urgency, the set of what this page has changed. ingress/affected.py reads these subjects.
local changed = { [URGENT] = {}, [THROTTLED] = {} }

-- It is compared with the last marked value and not with the reading before, so that a slow drift adds up.
local function is_marked_change(slot, old, new)
  local mark = tonumber(redis.call('HGET', KEY.marked, slot))
  if old and mark then
    local has_expired = old.until_s ~= cjson.null and old.until_s < new.time_s
    local has_faded = new.field == 'flow' and new.time_s - old.time_s > MARKED.faded_after_s
    local margin = MARKED.speed_share * mark
    if new.field == 'flow' then
      margin = math.max(MARKED.flow_share * mark, MARKED.flow_vph)
    end
    if not (has_expired or has_faded or math.abs(new.value - mark) > margin) then
      return false
    end
  end
  redis.call('HSET', KEY.marked, slot, new.value)
  return true
end

local function subject_of(reading_type, key)
  return (reading_type == 'traffic_at' and 'place' or reading_type) .. ' ' .. key
end

local function number_or(value, default)
  return type(value) == 'number' and value or default
end

-- Whether some truck may now pass where and when the old event had closed the road.
local function lifts_closure(old, new)
  local start_s = math.max(number_or(old.value.from_s, -math.huge), new.time_s)
  local end_s = number_or(old.until_s, math.huge)
  local still_holds = new.value.closed == true
    and new.value.at == old.value.at
    and deep_equal(new.value.only_for, old.value.only_for)
    and number_or(new.value.from_s, -math.huge) <= start_s
    and number_or(new.until_s, math.huge) >= end_s
  return old.value.closed == true and start_s < end_s and not still_holds
end

local function after_event_change(old, new)
  changed[URGENT][subject_of(new.value.by, new.value.at)] = true
  if old then
    changed[URGENT][subject_of(old.value.by, old.value.at)] = true
    if lifts_closure(old, new) then
      changed[URGENT][EVERYTHING] = true
    end
  end
end

local function after_field_change(old, new)
  local is_urgent = new.type == 'workshop' or new.field == 'closed'
    or (new.type == 'spare' and new.field ~= 'location')
  changed[is_urgent and URGENT or THROTTLED][subject_of(new.type, new.key)] = true

  -- A road that comes back may serve any alarm, not only those whose routes use it.
  if old and new.field == 'closed' and old.value == true and new.value == false then
    changed[URGENT][EVERYTHING] = true
  elseif old and new.field == 'speed_kmh' and new.value >= RECOVERED_SPEED_RATIO * old.value then
    changed[THROTTLED][EVERYTHING] = true
  end
end

local function after_shared_change(slot, old_text, new_text)
  local field, link_id = string.match(slot, '^traffic (%S+) (.*)$')
  -- A flow fades, so the same value at a later time is a change. Neither case needs the readings decoded.
  if field == 'flow' or (field == 'speed_kmh' and changed[THROTTLED][EVERYTHING]) then
    changed[THROTTLED]['traffic ' .. link_id] = true
    return
  end
  local old = old_text and decode_reading(old_text) or nil
  local new = decode_reading(new_text)
  if new.type == 'booking' then
    if not is_restatement(old, new) then
      record_booking_change(old_text, new_text)
    end
  elseif new.type == 'traffic_at' and (new.field == 'flow' or new.field == 'speed_kmh') then
    if is_marked_change(slot, old, new) then
      changed[THROTTLED]['detector ' .. new.key] = true
    end
  elseif not is_restatement(old, new) then
    local after_change = new.type == 'event' and after_event_change or after_field_change
    after_change(old, new)
  end
end

local function record_page_changes(urgency)
  local subjects = {}
  for subject in pairs(changed[urgency]) do
    subjects[#subjects + 1] = subject
  end
  if changed[urgency][EVERYTHING] or #subjects >= SUBJECTS_KEPT then
    record_change(EVERYTHING, urgency)
  elseif #subjects > 0 then
    record_changes(subjects, urgency)
  end
end

local has_closed_alarms = false

local function close_alarms_before(vehicle_id, time_text, sender)
  local alarm_ids = redis.call('ZRANGE', KEY.open_prefix .. vehicle_id, '-inf', '(' .. time_text, 'BYSCORE')
  for _, alarm_id in ipairs(alarm_ids) do
    close_alarm(alarm_id, { kind = 'cleared', sender = sender })
    has_closed_alarms = true
  end
end

-- In the history of each alarm that it is news to.
local function record_breakdown(vehicle_id, old_text, new_text, sender)
  local known_until = old_text and '(' .. reading_time_text(old_text) or '-inf'
  local key = KEY.open_prefix .. vehicle_id
  for _, alarm_id in ipairs(redis.call('ZRANGE', key, known_until, reading_time_text(new_text), 'BYSCORE')) do
    record_event(alarm_id, cjson.encode({ kind = 'broke_down', sender = sender }))
  end
end

local function after_vehicle_change(vehicle_id, old_text, new_text, sender)
  local alarm_ids = redis.call('ZRANGE', KEY.open_prefix .. vehicle_id, 0, -1)
  if #alarm_ids == 0 then
    return
  end
  local new = decode_reading(new_text)
  local old = old_text and decode_reading(old_text) or nil
  local is_new_mission = new.type == 'mission' and not is_restatement(old, new)
  local is_urgent = is_new_mission or new.type == 'breakdown' or new.type == 'served'
  if new.type == 'breakdown' then
    record_breakdown(vehicle_id, old_text, new_text, sender)
  end
  for _, alarm_id in ipairs(alarm_ids) do
    make_due(alarm_id, is_urgent and URGENT or THROTTLED)
  end
end

local function apply_vehicle_reading(reading)
  local vehicle_id = reading.vehicle_id
  local is_size = string.find(reading.slot, '^vehicle ') ~= nil
  local key = (is_size and KEY.size_prefix or KEY.vehicle_prefix) .. vehicle_id
  if string.find(reading.slot, '^breakdown ') or string.find(reading.slot, '^cleared ') then
    keep_end_report(vehicle_id, reading.stored)
  end
  store_readings(key, { reading.slot }, { reading.stored }, function(slot, old_text, new_text)
    -- A truck's size is sent once, and must outlast any holiday.
    if not is_size then
      redis.call('PEXPIRE', key, RETENTION_MS)
    end
    if string.find(slot, '^cleared ') then
      close_alarms_before(vehicle_id, reading_time_text(new_text), reading.sender)
      clear_lamps(vehicle_id, date_of(new_text))
    else
      after_vehicle_change(vehicle_id, old_text, new_text, reading.sender)
    end
  end)
end

-- Nil if no alarm with that id has been answered or admitted.
local function vehicle_of_alarm(alarm_id)
  local first_job_id = redis.call('LINDEX', KEY.job_queue_prefix .. alarm_id, 0)
  return redis.call('HGET', KEY.watch_prefix .. alarm_id, 'vehicle_id')
    or redis.call('HGET', KEY.alarm_prefix .. alarm_id, 'vehicle_id')
    or (first_job_id and redis.call('HGET', KEY.job_prefix .. first_job_id, 'vehicle_id'))
    or nil
end

-- It goes through its alarm id's queue, so that of two at once the second sees what the first did.
local function enqueue_alarm_update(update, vehicle_id)
  if #redis.call('XPENDING', KEY.state, GROUP, update.entry_id, update.entry_id, 1) == 0 then
    return
  end
  local job_id = UPDATE_JOB_PREFIX .. update.entry_id
  enqueue({ id = job_id, alarm_id = update.alarm_id, vehicle_id = vehicle_id, payload = '' })
  redis.call('HSET', KEY.job_prefix .. job_id,
    FIELD.is_replan, 1, 'update', update.data, 'sender', update.sender or '')
  redis.call('XACK', KEY.state, GROUP, update.entry_id)
  increment_counter('updates')
end

-- Both lists are in the stream's order, so as a rule only the first id of each is looked at.
local function ended_entry_ids()
  local forgotten_up_to = redis.call('HGET', KEY.meta, 'forgotten_up_to')
  local ended_ids = {}
  for _, entries in ipairs(forgotten_up_to and { args.applied_ids, args.refused } or {}) do
    for _, entry in ipairs(entries) do
      local entry_id = type(entry) == 'table' and entry.entry_id or entry
      if is_earlier_id(forgotten_up_to, entry_id) then
        break
      elseif #redis.call('XPENDING', KEY.state, GROUP, entry_id, entry_id, 1) == 0 then
        table.insert(ended_ids, entry_id)
      end
    end
  end
  return ended_ids
end

record_store_is_up()
local ended_ids = ended_entry_ids()
if #ended_ids > 0 then
  return cjson.encode({ ended_ids = ended_ids })
end
log_reading_changes(store_readings(KEY.readings, args.shared_slots, args.shared_texts, after_shared_change))
record_page_changes(URGENT)
record_page_changes(THROTTLED)
for _, reading in ipairs(args.vehicle_readings) do
  apply_vehicle_reading(reading)
end

for _, update in ipairs(args.alarm_updates) do
  local vehicle_id = vehicle_of_alarm(update.alarm_id)
  if vehicle_id then
    enqueue_alarm_update(update, vehicle_id)
  else
    table.insert(args.refused, update)
  end
end

local rejected_ids = {}
for _, update in ipairs(args.refused) do
  if reject_entry(KEY.state, update.entry_id, update.dead_letter) then
    table.insert(rejected_ids, update.entry_id)
  end
end
-- Only the first ingress to acknowledge an update counts it.
local applied_count = 0
in_pieces(args.applied_ids, function(...)
  applied_count = applied_count + redis.call('XACK', KEY.state, GROUP, ...)
end)
if applied_count > 0 then
  increment_counter('updates', applied_count)
  redis.call('HSET', KEY.meta, 'updated_at', now_ms)
end
return cjson.encode({
  rejected_ids = rejected_ids,
  answer_tasks_needed = (#args.alarm_updates > 0 or has_closed_alarms) and answer_tasks_needed() or 0,
})
