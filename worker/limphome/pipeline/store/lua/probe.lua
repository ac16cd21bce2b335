-- Fails as any script would that has to write. It changes nothing.
--
-- Reply
--   has_site
--   reported   what an ingress or worker is waiting for, or null

check_key_types()
redis.call('SET', KEY.probe, '', 'XX')
return cjson.encode({
  has_site = redis.call('EXISTS', KEY.site) == 1,
  reported = redis.call('GET', KEY.trouble) or cjson.null,
})
