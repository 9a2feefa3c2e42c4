# Build in this folder: docker build -t ballista-front .
ARG RUST_IMAGE=rust:1-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${RUST_IMAGE} AS build
RUN apt-get update && apt-get install -y --no-install-recommends protobuf-compiler libprotobuf-dev
WORKDIR /src
COPY Cargo.toml Cargo.lock ./
COPY src src
RUN cargo build --release --locked

FROM ${RUNTIME_IMAGE}
COPY --from=build /src/target/release/ballista-front /usr/local/bin/
USER 65532:65532
ENTRYPOINT ["ballista-front"]
