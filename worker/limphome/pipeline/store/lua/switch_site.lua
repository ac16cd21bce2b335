-- Makes a site the current one. The one before stays a while, for the alarms that began with it.
--
-- Arguments
--   site_version
--   attachment     the compiled site

local REPLACED_SITE_KEPT_S = 3600

redis.call('SET', KEY.site_prefix .. args.site_version, attachment)
redis.call('HSETNX', KEY.meta, 'format', STORE_FORMAT)
local replaced_version = redis.call('SET', KEY.site, args.site_version, 'GET')
if replaced_version and replaced_version ~= args.site_version then
  redis.call('EXPIRE', KEY.site_prefix .. replaced_version, REPLACED_SITE_KEPT_S)
  record_change(EVERYTHING, URGENT)
end
