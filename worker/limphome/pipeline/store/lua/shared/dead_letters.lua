-- Dead letters. A `letter` is what `as_script_argument` in dead_letters.py gives.

local LETTERS_KEPT_PER_ALARM = 50

local function says_stop(letter, at_ms)
  return letter.says_stop or (letter.vehicle_id ~= nil and is_lamp_on(letter.vehicle_id, at_ms))
end

-- Every refusal for a vehicle whose red lamp is on opens with the order to stop.
local function dead_letter_json(letter, at_ms)
  local needs_stop = not letter.says_stop and says_stop(letter, at_ms)
  return letter.before_message .. (needs_stop and letter.stop_opening or '') .. letter.from_message
end

local function append_dead_letter(letter, at_ms)
  return redis.call('XADD', KEY.dead_letters, '*', 'data', dead_letter_json(letter, at_ms))
end

local function record_dead_letter(letter, entry_id)
  increment_counter('dead_letters:' .. letter.reason)
  if letter.alarm_id then
    local key = KEY.letters_prefix .. letter.alarm_id
    redis.call('RPUSH', key, entry_id)
    redis.call('LTRIM', key, -LETTERS_KEPT_PER_ALARM, -1)
    redis.call('PEXPIRE', key, RETENTION_MS)
  end
end

-- Publishes an inbound entry's dead letter and acknowledges the entry. False if that was done before.
local function reject_entry(stream, entry_id, letter)
  if #redis.call('XPENDING', stream, GROUP, entry_id, entry_id, 1) == 0 then
    return false
  end
  local letter_id = append_dead_letter(letter, now_ms)
  -- At once, so that no failure further on can have it published again.
  redis.call('XACK', stream, GROUP, entry_id)
  record_dead_letter(letter, letter_id)
  return true
end
