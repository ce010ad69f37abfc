#!/bin/sh
set -e

# dpkg passes "remove" and rpm passes 0, unless this is an upgrade.
case $1 in
remove | 0)
  if [ -z "$DPKG_ROOT" ] && [ -d /run/systemd/system ]; then
    systemctl stop 'chuck-agent@*.service' || true
  fi
  ;;
esac
