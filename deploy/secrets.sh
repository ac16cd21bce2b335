#!/bin/sh
# Writes a random store password and gateway token to .env in the current folder, for its owner's eyes only.
set -eu
if [ -e .env ]; then
  echo "error: .env exists already, and was left alone" >&2
  exit 2
fi
password=$(openssl rand -hex 32)
token=$(openssl rand -hex 32)
umask 077
printf 'LIMPHOME_REDIS_PASSWORD=%s\nLIMPHOME_GATEWAY_TOKEN=%s\n' "$password" "$token" >.env
echo "Wrote .env. Its token may do everything: give people and feeds their own with \`limphome token add\`"
