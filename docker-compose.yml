# sh deploy/secrets.sh, then docker compose up --detach. See docs/deploy.md.
name: limphome

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  # A worker takes up to 20 s to finish the work in hand.
  stop_grace_period: 30s
  logging:
    driver: local

x-limphome: &limphome
  <<: *confined
  build:
    context: .
    dockerfile: deploy/Dockerfile
  # As process 1, a worker would not get the signal that ends those 20 s.
  init: true
  tmpfs: ["/tmp:mode=1777"]
  # One copy of the map on the machine, which `load` leaves there and every container maps.
  volumes: [&cache "cache:/var/cache/limphome"]
  env_file: .env
  environment:
    LIMPHOME_CACHE_DIR: /var/cache/limphome
    LIMPHOME_REDIS_URL: redis://store:6379/0
    LIMPHOME_REDIS_PASSWORD: &password ${LIMPHOME_REDIS_PASSWORD:?run sh deploy/secrets.sh first}
    LIMPHOME_GATEWAY_TOKEN: ${LIMPHOME_GATEWAY_TOKEN:?run sh deploy/secrets.sh first}
    LIMPHOME_MONITOR_HOST: 0.0.0.0
    LIMPHOME_MONITOR_PORT: "9100"
  depends_on:
    store:
      condition: service_healthy
    load:
      condition: service_completed_successfully
  healthcheck:
    test: [CMD, limphome, health, --ready]
    interval: 15s
    timeout: 20s
    start_period: 2m

services:
  store:
    <<: *confined
    image: valkey/valkey:9
    user: valkey
    working_dir: /data
    entrypoint: [sh, /scripts/store.sh]
    command: [serve]
    environment:
      LIMPHOME_REDIS_PASSWORD: *password
      STORE_MAXMEMORY: ${STORE_MAXMEMORY:-}
    ports: ["127.0.0.1:${STORE_PORT:-6379}:6379"]
    volumes:
      - store:/data
      - ./deploy/kubernetes/store.sh:/scripts/store.sh:ro
    healthcheck:
      test: [CMD, sh, /scripts/store.sh, ready]
      interval: 5s
      timeout: 5s
      start_period: 5m

  load:
    <<: *limphome
    command: [load, --site, /site]
    restart: "no"
    volumes:
      - *cache
      - type: bind
        source: ${SITE_DIR:-./worker/limphome/example}
        target: /site
        read_only: true
    depends_on:
      store:
        condition: service_healthy
    healthcheck:
      disable: true

  ingress:
    <<: *limphome
    command: [ingress]

  worker:
    <<: *limphome
    command: [worker, --concurrency, "${WORKER_PROCESSES:-2}"]

  gateway:
    <<: *limphome
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:${GATEWAY_PORT:-8000}:8000"]

  webhook:
    <<: *limphome
    profiles: [webhook]
    command: [webhook]

  poller:
    <<: *limphome
    profiles: [poller]
    command: [poll, "${POLL_FORMAT:-}"]

volumes:
  cache:
  store:
