-- Removes bookings, unless they have been replaced, and so frees their bays. It works on a full store.
--
-- Arguments
--   bookings   each has its `field` in `readings`, and its text as it is `stored`
-- Reply
--   count

check_key_types()
local removed = {}
for _, booking in ipairs(args.bookings) do
  if redis.call('HGET', KEY.readings, booking.field) == booking.stored then
    redis.call('HDEL', KEY.readings, booking.field)
    record_booking_change(booking.stored, nil)
    table.insert(removed, booking.stored)
  end
end
log_reading_changes(removed, {})
return cjson.encode({ count = #removed })
