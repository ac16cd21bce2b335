-- What chosen plans hold. Each alarm's reservation is a reading, whose value is a `Booking` of bookings.py.
--
-- The worker finds the free bay, in its snapshot. So no script need know about times: it only refuses a
-- reservation if anything else was booked there after that snapshot.

local function reservation_slot(alarm_id)
  return 'reservation reservation ' .. alarm_id
end

-- Such as `workshop W3`. Nothing for a cancelled booking, or for no reading.
local function booked_subjects(stored_reading)
  local booking = stored_reading and decode_reading(stored_reading).value
  local subjects = {}
  if type(booking) == 'table' then
    for _, kind in ipairs({ 'workshop', 'spare' }) do
      if type(booking[kind .. '_id']) == 'string' then
        table.insert(subjects, kind .. ' ' .. booking[kind .. '_id'])
      end
    end
  end
  return subjects
end

-- Those who are sent there must know at once. Others can gain only by what has come free, and can wait.
local function record_booking_change(old_text, new_text)
  for _, subject in ipairs(booked_subjects(old_text)) do
    record_change('booked ' .. subject, URGENT)
    record_change(subject, THROTTLED)
  end
  for _, subject in ipairs(booked_subjects(new_text)) do
    record_change('booked ' .. subject, URGENT)
    redis.call('HSET', KEY.booked, subject, latest_change_number())
  end
end

local function stored_reservation(alarm_id)
  return redis.call('HGET', KEY.readings, reservation_slot(alarm_id)) or nil
end

local function may_reserve(alarm_id, new_text, seen_change_number)
  if new_text == stored_reservation(alarm_id) then
    return true
  end
  for _, subject in ipairs(booked_subjects(new_text)) do
    if (tonumber(redis.call('HGET', KEY.booked, subject)) or 0) > tonumber(seen_change_number) then
      return false
    end
  end
  return true
end

-- With nil it gives up what the alarm holds.
local function reserve(alarm_id, new_text)
  local old_text = stored_reservation(alarm_id)
  if new_text == old_text then
    return
  elseif new_text then
    redis.call('HSET', KEY.readings, reservation_slot(alarm_id), new_text)
  else
    redis.call('HDEL', KEY.readings, reservation_slot(alarm_id))
  end
  log_reading_changes({ old_text }, { new_text })
  record_booking_change(old_text, new_text)
end

local function release_reservation(alarm_id)
  reserve(alarm_id, nil)
end
