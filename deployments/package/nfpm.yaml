# Read by ../package.sh, which sets ARCH, BIN and VERSION.
#
# No package owns an agent's config or journal, so neither an upgrade nor a
# removal can touch them.
name: chuckswap
arch: ${ARCH}
version: ${VERSION}
section: net
maintainer: The chuckswap project
description: |
  Edge agent that settles swap or flush between two wafer-handling PLCs
  It speaks OPC UA to its PLC and MQTT to its peer. A simulator and test bench
  and the PLC's function block are included.

contents:
  - {src: "${BIN}/chuck-agent", dst: /usr/bin/chuck-agent, expand: true}
  - {src: "${BIN}/firmware-sim", dst: /usr/bin/firmware-sim, expand: true}
  - {src: deployments/systemd/chuck-agent@.service, dst: /usr/lib/systemd/system/chuck-agent@.service}
  - {src: deployments/systemd/sysusers.conf, dst: /usr/lib/sysusers.d/chuckswap.conf}
  - {dst: /etc/chuckswap, type: dir, file_info: {mode: 0755}}
  - {src: deployments/agent.example.yaml, dst: /usr/share/chuckswap/agent.example.yaml}
  - {src: plc/iec61131/*.st, dst: /usr/share/chuckswap/iec61131/}
  - {src: deployments/mosquitto/*, dst: /usr/share/chuckswap/mosquitto/}
  - {src: deployments/prometheus/alerts.yaml, dst: /usr/share/chuckswap/prometheus/alerts.yaml}
  - {src: docs/, dst: /usr/share/doc/chuckswap/, type: tree}

scripts:
  postinstall: deployments/package/postinstall.sh
  preremove: deployments/package/preremove.sh
