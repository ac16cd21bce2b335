-- Makes every gateway drop the events that it holds in memory.

-- A full store refuses only a script's first write, and never a deletion.
redis.call('DEL', KEY.probe)
increment_counter('forgettings')
