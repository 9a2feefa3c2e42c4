# pgweir in front of DataFusion, behind a Flight SQL server that takes PROXY_PASSWORD as its token.
# The driver comes from: pip install --target drivers adbc-driver-flightsql

services:
  pgweir:
    extends: {file: ../sidecar.yaml, service: pgweir}
    image: pgweir-engines
    build:
      context: ../..
      dockerfile: docker/Dockerfile
      args: {PACKAGE: engines}
    environment:
      PGWEIR_BACKEND: datafusion://db:32010?driver=/drivers/libadbc_driver_flightsql.so
    volumes:
      - ./policies:/etc/pgweir/policies:ro
      - ./drivers/adbc_driver_flightsql:/drivers:ro
    networks: [default, back]

  db:
    image: ${FLIGHT_SQL_IMAGE:?name your server's image in .env}
    networks: [back]

networks:
  back: {internal: true}
