-- Makes a site the current one. The one before stays a while, for the alarms that began with it.
--
-- Arguments: the version, the compiled site, the store's format.

local REPLACED_SITE_KEPT_S = 3600

local version, compiled, format = arg(), arg(), arg()
redis.call('SET', K.site_ .. version, compiled)
redis.call('HSETNX', K.meta, 'format', format)
local before = redis.call('SET', K.site, version, 'GET')
if before and before ~= version then
  redis.call('EXPIRE', K.site_ .. before, REPLACED_SITE_KEPT_S)
  touch('*', URGENT)
end
