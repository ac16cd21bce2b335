-- Makes a store of format 1 one of format 2. All else that format 1 holds is read as it is.
--
-- Arguments
--   lamps   those of the red alarms that were admitted under format 1

record_store_is_up()
for _, lamp in ipairs(args.lamps) do
  light_lamp(lamp)
end
redis.call('HSET', KEY.meta, 'format', STORE_FORMAT)
