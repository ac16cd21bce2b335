-- Ends a delivery, or sets the time of its next attempt.
--
-- Arguments: its name, stream and entry id, the outcome ('delivered', 'failed' or 'sending'), milliseconds to wait.

local name, stream, entry_id, outcome, wait_ms = arg(), arg(), arg(), arg(), arg()
if outcome == 'delivered' then
  redis.call('XACK', stream, WEBHOOK_GROUP, entry_id)
  count('webhooks_delivered', redis.call('ZREM', K.webhooks, name))
  return
end
redis.call('ZADD', K.webhooks, 'XX', now + wait_ms, name)
if outcome == 'failed' then
  count('webhook_failures')
end
