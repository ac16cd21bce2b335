-- Stores a named token, unless its name is taken or there are too many.
--
-- Arguments
--   digest       the token's hash
--   record       JSON with its `name`, `role` and `added`, and the `folded_name` by which names are compared
--   max_tokens
-- Reply
--   result       'added', 'name_taken' or 'too_many'

local folded_name = cjson.decode(args.record).folded_name
local records = redis.call('HVALS', KEY.tokens)
for _, record in ipairs(records) do
  local is_json, token = pcall(cjson.decode, record)
  if is_json and type(token) == 'table' and token.folded_name == folded_name then
    return cjson.encode({ result = 'name_taken' })
  end
end
if #records >= args.max_tokens then
  return cjson.encode({ result = 'too_many' })
end
redis.call('HSET', KEY.tokens, args.digest, args.record)
return cjson.encode({ result = 'added' })
