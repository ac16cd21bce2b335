-- Moves a dead letter's payload back to its stream, once.
--
-- Arguments
--   letter_id    the dead letter's own entry id
--   stream
--   attachment   the payload, which may be any bytes
-- Reply
--   replayed     false if the dead letter is gone

if #redis.call('XRANGE', KEY.dead_letters, args.letter_id, args.letter_id) == 0 then
  return cjson.encode({ replayed = false })
end
redis.call('XADD', args.stream, '*', 'data', attachment)
redis.call('XDEL', KEY.dead_letters, args.letter_id)
return cjson.encode({ replayed = true })
