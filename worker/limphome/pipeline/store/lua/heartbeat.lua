-- Records that a process is alive, and renews the lease of the job that it is working on.
--
-- Arguments
--   registry   the key that lists its kind of process: `workers` or `ingresses`
--   process    its name
--   job_id     nil while it is idle

record_store_is_up()
redis.call('ZADD', args.registry, now_ms + LEASE_MS, args.process)
redis.call('ZREMRANGEBYSCORE', args.registry, '-inf', now_ms - LEASE_MS)
redis.call('PEXPIRE', args.registry, 2 * LEASE_MS)
if args.job_id then
  -- XX: a job that has been settled or reclaimed gets no new lease.
  redis.call('ZADD', KEY.leases, 'XX', now_ms + LEASE_MS, args.job_id)
end
