# pgweir in front of a Ballista cluster. Put your files in data/, and in data/tables.sql a statement
# for each table, such as:
#
#     CREATE EXTERNAL TABLE orders STORED AS PARQUET LOCATION '/data/orders.parquet';
#
# The driver comes from: pip install --target drivers adbc-driver-flightsql
# Ballista asks nobody for a password, so nothing else may join the network "back".

x-node: &node
  image: ballista-front
  build: ../ballista
  volumes:
    - ./data:/data:ro
  networks: [back]
  restart: unless-stopped

services:
  pgweir:
    extends: {file: ../sidecar.yaml, service: pgweir}
    image: pgweir-engines
    build:
      context: ../..
      dockerfile: docker/Dockerfile
      args: {PACKAGE: engines}
    environment:
      PGWEIR_BACKEND: datafusion://scheduler:50050?driver=/drivers/libadbc_driver_flightsql.so
      PGWEIR_BACKEND_PASSWORD: ""
    volumes:
      - ./policies:/etc/pgweir/policies:ro
      - ./drivers/adbc_driver_flightsql:/drivers:ro
    networks: [default, back]

  scheduler:
    <<: *node
    command: [scheduler, /data/tables.sql, --external-host, scheduler]

  executor-1:
    <<: *node
    command: [executor, --scheduler-host, scheduler, --external-host, executor-1]

  executor-2:
    <<: *node
    command: [executor, --scheduler-host, scheduler, --external-host, executor-2]

networks:
  back: {internal: true}
