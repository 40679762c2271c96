FROM rust:1.95-slim-bookworm AS build
RUN apt-get update && apt-get install -y --no-install-recommends build-essential cmake libclang-dev
WORKDIR /source
COPY Cargo.toml Cargo.lock ./
COPY crates crates
COPY examples examples
COPY migrations migrations
COPY src src
RUN --mount=type=cache,target=/source/target --mount=type=cache,target=/usr/local/cargo/registry \
    cargo build --release --locked && install -s target/release/offing /usr/local/bin/offing

FROM debian:bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends curl libstdc++6 && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-create-home offing && install -d -o offing /data
COPY --from=build /usr/local/bin/offing /usr/local/bin/offing
USER 10001
WORKDIR /data
VOLUME /data
# `serve` reads the first address and `worker` the second, so one health check fits both.
ENV OFFING_LISTEN=0.0.0.0:8080 OFFING_PROBES=0.0.0.0:8080 OFFING_DATABASE=sqlite:///data/offing.db
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=6s --start-period=20s CMD ["curl", "-fsS", "http://127.0.0.1:8080/readyz"]
ENTRYPOINT ["offing"]
CMD ["serve"]
