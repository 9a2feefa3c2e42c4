# An agent that reaches its database only through pgweir. docs/deploy.md says how to run it.
#
#   outside -- agent -- front -- pgweir -- back -- db

services:
  agent:
    # A stand-in with psql in it. Put your agent's image here.
    image: ${POSTGRES_IMAGE:-postgres:17}
    command: [sleep, infinity]
    init: true
    user: nobody
    cap_drop: [ALL]
    environment:
      PGHOST: pgweir
      PGPORT: "6543"
      PGDATABASE: tax
      PGUSER: agent
      PGPASSWORD: ${AGENT_PASSWORD:?set it in .env}
    networks: [front, outside]
    depends_on:
      pgweir: {condition: service_healthy}

  pgweir:
    extends: {file: sidecar.yaml, service: pgweir}
    build:
      context: ..
      dockerfile: docker/Dockerfile
      args: [BUILD_IMAGE, RUNTIME_IMAGE]
    environment:
      PGWEIR_BACKEND: postgres://pgweir@db/tax
    volumes:
      - ${POLICIES:-../conf/policies}:/etc/pgweir/policies:ro
      - state:/var/lib/pgweir
    networks: [front, back]
    depends_on:
      db: {condition: service_healthy}

  db:
    image: ${POSTGRES_IMAGE:-postgres:17}
    environment:
      POSTGRES_DB: tax
      POSTGRES_PASSWORD: ${ADMIN_PASSWORD:?set it in .env}
      PROXY_PASSWORD: ${PROXY_PASSWORD:?set it in .env}
    volumes:
      - data:/var/lib/postgresql/data
      - ../conf/schema.sql:/docker-entrypoint-initdb.d/1-schema.sql:ro
      - ./role.sql:/docker-entrypoint-initdb.d/2-role.sql:ro
    # Over TCP, which opens only once those two files have run.
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 2s
      retries: 60
    networks: [back]
    restart: unless-stopped

networks:
  outside: {}  # for the agent's model
  front: {internal: true}
  back: {internal: true}

volumes:
  data: {}
  state: {}
