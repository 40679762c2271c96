# The image is the Debian package, installed. To use one that is built already, and compile nothing:
#   docker build --file docker/Dockerfile --build-context packages=target/packages .

FROM rust:1.95-slim-bookworm AS build
WORKDIR /source
COPY scripts scripts
RUN scripts/install-packages
COPY Cargo.toml Cargo.lock README.md ./
COPY .cargo .cargo
COPY crates crates
COPY docs docs
COPY examples examples
COPY fuzz fuzz
COPY migrations migrations
COPY openapi openapi
COPY packaging packaging
COPY src src
RUN --mount=type=cache,target=/source/target --mount=type=cache,target=/usr/local/cargo/registry \
    scripts/package /packages

FROM scratch AS packages
COPY --from=build /packages /

FROM debian:bookworm-slim
RUN --mount=type=bind,from=packages,target=/packages \
    useradd --uid 10001 --no-create-home offing && install -d -o offing /data && apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl /packages/offing_*.deb \
    && rm -rf /var/lib/apt/lists/*
USER 10001
WORKDIR /data
VOLUME /data
# `serve` reads the first address and `worker` the second, so one health check fits both.
ENV OFFING_LISTEN=0.0.0.0:8080 OFFING_PROBES=0.0.0.0:8080 OFFING_DATABASE=sqlite:///data/offing.db
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=6s --start-period=20s CMD ["curl", "-fsS", "http://127.0.0.1:8080/readyz"]
ENTRYPOINT ["offing"]
CMD ["serve"]
