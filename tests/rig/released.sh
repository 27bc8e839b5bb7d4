#!/bin/sh
# Usage: released.sh FOLDER
# Unpacks the source of each release from git's history into FOLDER/COMMIT, for the tests of compatibility.
set -eu
releases="a0bbdf9"
checkout=$(realpath "$(dirname "$0")/../..")

for commit in $releases; do
  [ ! -d "$1/$commit" ] || continue
  if ! git -C "$checkout" cat-file -e "$commit" 2>/dev/null; then
    echo "released.sh: cannot find the release $commit: this checkout lacks its history; run git fetch --unshallow" >&2
    exit 1
  fi
  mkdir -p "$1"
  unpacked=$(mktemp -d "$1/new.XXXXXX")
  git -C "$checkout" archive "$commit" | tar -x -C "$unpacked"
  chmod 755 "$unpacked"
  mv "$unpacked" "$1/$commit"
done
