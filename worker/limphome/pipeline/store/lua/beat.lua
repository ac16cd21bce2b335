-- A process says that it lives, and renews the lease of the job that it is working on.
--
-- Arguments: the register (`workers` or `ingresses`), the process, the job or ''.

local register, process, job = arg(), arg(), arg()
pulse()
redis.call('ZADD', register, now + LEASE_MS, process)
redis.call('ZREMRANGEBYSCORE', register, '-inf', now - LEASE_MS)
redis.call('PEXPIRE', register, 2 * LEASE_MS)
redis.call('ZADD', K.leases, 'XX', now + LEASE_MS, job)
