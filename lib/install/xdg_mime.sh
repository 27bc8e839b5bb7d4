#!/bin/sh
# Stands in for xdg-mime in a broker's sandbox. The user's lists of defaults are hidden there, which
# the real one reports as an error of awk's. So a query reads the broker's copy of them.

if [ "${1-}" = query ] && [ -n "${FIREDOOR_SOCKET-}" ]; then
  export XDG_CONFIG_HOME="${FIREDOOR_SOCKET%/*}"
fi

set -f
IFS=:
for folder in $PATH; do
  real=$folder/xdg-mime
  if [ -x "$real" ] && ! [ "$real" -ef "$0" ]; then exec "$real" "$@"; fi
done

echo "xdg-mime: it is not installed" >&2
exit 127
