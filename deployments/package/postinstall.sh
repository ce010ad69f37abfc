#!/bin/sh
set -e

# dpkg sets DPKG_ROOT when it installs into another system's folder.
if command -v systemd-sysusers >/dev/null; then
  systemd-sysusers ${DPKG_ROOT:+"--root=$DPKG_ROOT"} chuckswap.conf
fi

# The plant chooses when a running agent restarts.
if [ -z "$DPKG_ROOT" ] && [ -d /run/systemd/system ]; then
  systemctl daemon-reload || true
  if systemctl --quiet is-active 'chuck-agent@*.service'; then
    echo "chuckswap: agents run the old version until you run: systemctl restart 'chuck-agent@*'"
  fi
fi
