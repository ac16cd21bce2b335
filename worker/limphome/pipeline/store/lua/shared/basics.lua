-- The arguments, the clock and the streams. scripts.py puts the files of this folder before every script,
-- after the constants. keys.py describes the keys.

-- Redis does not say which key has the wrong type, so every script calls it through this.
local server = redis
local redis = { pcall = server.pcall, sha1hex = server.sha1hex }

local function wrong_type(key)
  return { err = 'WRONGTYPE the key <' .. key .. '> holds something that limphome did not write' }
end

function redis.call(command, ...)
  local reply = server.pcall(command, ...)
  if type(reply) == 'table' and reply.err then
    error(string.find(reply.err, '^WRONGTYPE') and wrong_type((...)) or reply)
  end
  return reply
end

-- None becomes nil. A value that is bytes comes beside the JSON, which only says where it is.
local function as_given(value)
  if value == cjson.null then
    return nil
  end
  if type(value) ~= 'table' then
    return value
  end
  if value.argv_position then
    return ARGV[value.argv_position]
  end
  for name, member in pairs(value) do
    value[name] = as_given(member)
  end
  return value
end

-- The script's named arguments. Messages, and numbers that are stored digit for digit, arrive as strings,
-- so cjson never rewrites them.
local args = as_given(cjson.decode(ARGV[1]))
-- Bytes that are too large for JSON, or are no text. Few scripts have any.
local attachment = ARGV[2]

local clock = redis.call('TIME')
local now_ms = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function check_type(key, expected)
  local found = server.call('TYPE', key).ok
  if found ~= expected and found ~= 'none' then
    error(wrong_type(key))
  end
end

local function check_key_types()
  for name, expected in pairs(KEY_TYPES) do
    check_type(KEY[name], expected)
  end
end

-- Records that the store is up, and since when. A full store refuses only a script's first write, and
-- the keys are checked before that. So a script that calls this first runs either whole or not at all.
local function record_store_is_up()
  check_key_types()
  local last_seen_ms = tonumber(redis.call('HGET', KEY.meta, FIELD.last_seen_up)) or 0
  redis.call('HSET', KEY.meta, FIELD.last_seen_up, now_ms)
  if math.abs(now_ms - last_seen_ms) > LEASE_MS / 2 then
    redis.call('HSET', KEY.meta, 'up_since', now_ms)
  end
end

local function increment_counter(name, amount)
  redis.call('HINCRBY', KEY.counters, name, amount or 1)
end

local function parse_entry_id(entry_id)
  local time_ms, sequence = string.match(entry_id, '^(%d+)-(%d+)$')
  return { time_ms = tonumber(time_ms), sequence = tonumber(sequence) }
end

local function arrived_ms(entry_id)
  return parse_entry_id(entry_id).time_ms
end

local function is_earlier_id(first_id, second_id)
  local first = parse_entry_id(first_id)
  local second = parse_entry_id(second_id)
  if first.time_ms ~= second.time_ms then
    return first.time_ms < second.time_ms
  end
  return first.sequence < second.sequence
end

-- Redis gives a hash as a flat list: name, value, name, value.
local function as_table(names_and_values)
  local fields = {}
  for i = 1, #names_and_values, 2 do
    fields[names_and_values[i]] = names_and_values[i + 1]
  end
  return fields
end

local function find_group(stream, name)
  if redis.call('EXISTS', stream) == 0 then
    return nil
  end
  for _, fields in ipairs(redis.call('XINFO', 'GROUPS', stream)) do
    local group = as_table(fields)
    if group.name == name then
      return group
    end
  end
end
