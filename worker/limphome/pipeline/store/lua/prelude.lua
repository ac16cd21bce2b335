-- Put before every script, after the constants that store.py writes. keys.py describes the keys.

-- The consumer that holds each entry of `alarms` from its admission until it is settled.
local ADMITTED = 'admitted'

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

local position = 0
local function arg()
  position = position + 1
  return ARGV[position]
end
local function more_args()
  return position < #ARGV
end

-- Notes that the store is up, and since when. A full store refuses only a script's first write,
-- so this goes first and the script then runs either whole or not at all.
local function pulse()
  local last = tonumber(redis.call('HGET', K.meta, 'pulse')) or 0
  redis.call('HSET', K.meta, 'pulse', now)
  if math.abs(now - last) > LEASE_MS / 2 then
    redis.call('HSET', K.meta, 'up_since', now)
  end
end

local function count(name, by)
  redis.call('HINCRBY', K.counters, name, by or 1)
end

local function id_parts(entry_id)
  local ms, sequence = string.match(entry_id, '^(%d+)-(%d+)$')
  return tonumber(ms), tonumber(sequence)
end

local function id_before(a, b)
  local a_ms, a_sequence = id_parts(a)
  local b_ms, b_sequence = id_parts(b)
  return a_ms < b_ms or (a_ms == b_ms and a_sequence < b_sequence)
end

local function as_table(flat)
  local fields = {}
  for i = 1, #flat, 2 do
    fields[flat[i]] = flat[i + 1]
  end
  return fields
end

local function find_group(stream, name)
  for _, flat in ipairs(redis.call('EXISTS', stream) == 1 and redis.call('XINFO', 'GROUPS', stream) or {}) do
    local group = as_table(flat)
    if group.name == name then
      return group
    end
  end
end

local function worker_processes()
  return math.max(1, redis.call('ZCOUNT', K.workers, now, '+inf'))
end

local function state_version()
  local last = redis.call('XREVRANGE', K.changes, '+', '-', 'COUNT', 1)[1]
  return last and last[1] or '0-0'
end

local function replans_due()
  return redis.call('ZCOUNT', K.due, '-inf', now)
end

-- An `answer` task names no job: it only calls a worker to `ready`. So one that is lost or doubled
-- does no harm, and anyone can work out how many more to send.
local function calls_needed()
  local wanted = math.min(redis.call('ZCARD', K.ready) + replans_due(), worker_processes())
  return math.max(0, wanted - redis.call('LLEN', ANSWER_QUEUE))
end

local function make_ready(job)
  redis.call('ZREM', K.leases, job)
  redis.call('HDEL', K.job_ .. job, 'holder', 'run', 'context')
  redis.call('DEL', K.scores_ .. job)
  redis.call('ZADD', K.ready, redis.call('HGET', K.job_ .. job, 'rank'), job)
end

-- Puts a job at the end of its alarm id's line.
local function enqueue(job, alarm_id, vehicle_id, payload)
  local rank = redis.call('HINCRBY', K.meta, 'jobs', 1)
  redis.call('HSET', K.job_ .. job,
    'alarm_id', alarm_id, 'vehicle_id', vehicle_id, 'payload', payload, 'rank', rank)
  if redis.call('RPUSH', K.line_ .. alarm_id, job) == 1 then
    make_ready(job)
  end
end

-- Publishes a dead letter and acknowledges its entry, unless that was settled before.
local function set_aside(stream, entry_id, reason, letter)
  if #redis.call('XPENDING', stream, GROUP, entry_id, entry_id, 1) == 0 then
    return false
  end
  redis.call('XADD', K.dead_letters, '*', 'data', letter)
  redis.call('XACK', stream, GROUP, entry_id)
  count('dead_letters:' .. reason)
  return true
end

