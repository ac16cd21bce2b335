#!/bin/sh
# The store's container, in Compose and in Kubernetes. It runs in the data folder.
set -eu
password="${LIMPHOME_REDIS_PASSWORD:?is empty, and the store never runs without a password}"
# valkey-cli reads one or the other, depending on its release.
export VALKEYCLI_AUTH="$password" REDISCLI_AUTH="$password"

# With appendonly on, the server ignores dump.rdb. It does adopt a snapshot that is named appendonly.aof.
adopt_backup() {
  if [ -d appendonlydir ]; then
    mv appendonlydir "replaced-$(date -u +%Y%m%dT%H%M%SZ)"
  fi
  mv restore.rdb appendonly.aof
}

case "${1:-}" in
serve)
  if [ -f restore.rdb ]; then
    adopt_backup
  fi
  exec valkey-server --requirepass "$password" --appendonly yes --appendfsync always --save "" \
    --maxmemory "${STORE_MAXMEMORY:-1gb}" --maxmemory-policy noeviction --repl-diskless-sync-delay 0
  ;;
ready)
  [ "$(valkey-cli ping)" = PONG ]
  ;;
backup)
  trap 'rm -f "backup.$$"' EXIT
  valkey-cli --rdb "backup.$$" >&2
  cat "backup.$$"
  ;;
restore)
  trap 'rm -f "restore.$$"' EXIT
  cat >"restore.$$"
  if ! valkey-check-rdb "restore.$$" >&2; then
    echo "error: that is not a whole backup, so nothing was changed" >&2
    exit 2
  fi
  mv "restore.$$" restore.rdb
  echo "The backup replaces the store's data when the store next starts."
  ;;
*)
  echo "usage: store.sh serve | ready | backup >FILE | restore <FILE" >&2
  exit 2
  ;;
esac
