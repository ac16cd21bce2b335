#!/bin/sh
# numba reads no cache from a folder that it cannot write to, so it gets a copy of the image's kernels.
set -eu
if ! { mkdir -p "$NUMBA_CACHE_DIR" && cp -R "$(dirname "$0")/../kernels/." "$NUMBA_CACHE_DIR"; }; then
  echo "error: cannot write to $NUMBA_CACHE_DIR: mount a tmpfs or an emptyDir at /tmp" >&2
  exit 2
fi
exec limphome "$@"
