-- Ends a delivery, or sets the time of its next attempt.
--
-- Arguments
--   name, stream, entry_id   of the delivery
--   state                    'delivered', 'failed' or 'sending'
--   wait_ms                  until it is due again

if args.state == 'delivered' then
  redis.call('XACK', args.stream, WEBHOOK_GROUP, args.entry_id)
  -- 0 if another sender has delivered it too.
  local removed_count = redis.call('ZREM', KEY.webhooks, args.name)
  increment_counter('webhooks_delivered', removed_count)
  return
end
redis.call('ZADD', KEY.webhooks, 'XX', now_ms + args.wait_ms, args.name)
if args.state == 'failed' then
  increment_counter('webhook_failures')
end
