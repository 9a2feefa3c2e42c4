# The pgweir service, for other compose files to extend. They add PGWEIR_BACKEND, a folder of
# policies and the networks.

services:
  pgweir:
    image: ${PGWEIR_IMAGE:-pgweir}
    # Makes the auth file for one user, "agent". For several, mount a file instead.
    entrypoint:
      - sh
      - -c
      - printenv AGENT_PASSWORD | pgweir passwd agent >/tmp/users && exec pgweir serve
    environment:
      AGENT_PASSWORD: ${AGENT_PASSWORD:?set it in .env}
      PGWEIR_AUTH_FILE: /tmp/users
      PGWEIR_BACKEND_PASSWORD: ${PROXY_PASSWORD:?set it in .env}
      PGWEIR_AUDIT_LOG: "-"
    # pgweir keeps within this. A big catalog, many policies or long statements need more.
    mem_limit: ${PGWEIR_MEMORY:-256m}
    read_only: true
    tmpfs: [/tmp]
    # For history and tickets. Mount a named volume here, and they outlive `docker compose down` too.
    volumes: [/var/lib/pgweir]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    stop_grace_period: 30s
