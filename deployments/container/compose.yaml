# One edge node: an agent and this node's broker. Beside this file, put
#   agent/      agent.yaml and the files that it names, readable by user 65532
#   mosquitto/  mutual-tls.conf, acl, ca.crt, broker.crt and broker.key, readable by user 1883
name: chuckswap

x-hardened: &hardened
  network_mode: host
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

services:
  agent:
    <<: *hardened
    image: chuckswap
    pull_policy: never
    build:
      context: ../../dist
      dockerfile: ../deployments/container/Containerfile
    volumes:
      - ./agent:/etc/chuckswap:ro
      - journal:/var/lib/chuckswap

  broker:
    <<: *hardened
    image: eclipse-mosquitto:2.0
    user: "1883:1883"
    command: [mosquitto, -c, /etc/mosquitto/chuckswap/mutual-tls.conf]
    volumes:
      - ./mosquitto:/etc/mosquitto/chuckswap:ro

volumes:
  # "docker compose down --volumes" deletes the journal, and the pair must then be paired again.
  journal:
