# Build from the project's root: docker build -f docker/Dockerfile -t pgweir .
# Both images must be the same release of Debian or Ubuntu.
ARG BUILD_IMAGE=debian:bookworm-slim
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY .ci/setup.sh .ci/
COPY .ci/packages/build.txt .ci/packages/package.txt .ci/packages/
RUN bash -c '. .ci/setup.sh && need_packages build package'
COPY . .
# "engines" adds DuckDB and DataFusion.
ARG PACKAGE=
RUN ./dev package ${PACKAGE}

FROM ${RUNTIME_IMAGE}
# Such as an ODBC driver.
ARG EXTRA_PACKAGES=
COPY --from=build /src/build-package/ /tmp/
# Without the example policies, a forgotten mount is an error.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates systemd-standalone-sysusers \
        /tmp/pgweir_*.deb ${EXTRA_PACKAGES} \
    && rm -r /tmp/*.deb /var/lib/apt/lists/* /etc/pgweir/policies/* \
    && install -d -m 700 -o 65532 -g 65532 /var/lib/pgweir
COPY docker/pgweir.ini /etc/pgweir/
COPY docker/ready.sh /usr/local/bin/pgweir-ready
ENV PGWEIR_CONFIG=/etc/pgweir/pgweir.ini PGWEIR_METRICS_LISTEN=127.0.0.1:9090
VOLUME /var/lib/pgweir
USER 65532:65532
EXPOSE 6543
HEALTHCHECK --interval=5s --timeout=3s --start-period=60s CMD ["pgweir-ready"]
ENTRYPOINT ["pgweir"]
CMD ["serve"]
