# pgweir in front of Umbra. Create the role "pgweir", with PROXY_PASSWORD, in the database first.

services:
  pgweir:
    extends: {file: ../sidecar.yaml, service: pgweir}
    environment:
      PGWEIR_BACKEND: umbra://pgweir@db:5432/postgres
    volumes:
      - ./policies:/etc/pgweir/policies:ro
    networks: [default, back]

  db:
    image: umbradb/umbra
    volumes:
      - ./data:/var/db
    networks: [back]

networks:
  back: {internal: true}
