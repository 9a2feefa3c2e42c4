# pgweir in front of SQL Server, through FreeTDS. Create the database "shop" and the login "pgweir",
# with PROXY_PASSWORD, first, and run ALTER DATABASE shop SET READ_COMMITTED_SNAPSHOT ON.

services:
  pgweir:
    extends: {file: ../sidecar.yaml, service: pgweir}
    image: pgweir-odbc
    build:
      context: ../..
      dockerfile: docker/Dockerfile
      args: {EXTRA_PACKAGES: tdsodbc}
    environment:
      PGWEIR_BACKEND: sqlserver://pgweir@db:1433/shop
    volumes:
      - ./policies:/etc/pgweir/policies:ro
    networks: [default, back]

  db:
    image: ${SQLSERVER_IMAGE:?name a SQL Server 2022 image in .env}
    environment:
      ACCEPT_EULA: ${ACCEPT_EULA:?set it to Y in .env if you accept the licence}
      MSSQL_SA_PASSWORD: ${ADMIN_PASSWORD:?set it in .env}
    networks: [back]

networks:
  back: {internal: true}
