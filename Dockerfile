ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
# The packages get a layer of their own, which a change to the code does not rebuild.
COPY tools/packages.sh tools/
RUN bash -c 'source tools/packages.sh && need "${BUILD_PACKAGES[@]}"'
COPY . .
RUN ./run build \
    && strip build/bin/rumbo build/bin/rumbo-server \
    && tools/runtime_packages.sh build/bin/rumbo build/bin/rumbo-server > runtime-packages

FROM ${BASE}
COPY --from=build /src/runtime-packages /tmp/
RUN apt-get update \
    && xargs apt-get install -y --no-install-recommends ca-certificates < /tmp/runtime-packages \
    && rm -rf /var/lib/apt/lists/* /tmp/runtime-packages \
    && useradd --uid 10001 --create-home --home-dir /var/lib/rumbo rumbo
COPY --from=build /src/build/bin/rumbo /src/build/bin/rumbo-server /usr/local/bin/
USER 10001
# The server starts only once it is given credentials, or RUMBO_INSECURE=true.
ENV RUMBO_LISTEN=0.0.0.0:50051 RUMBO_HTTP=0.0.0.0:8080 RUMBO_STORE=sqlite:/var/lib/rumbo/rumbo.db
VOLUME /var/lib/rumbo
EXPOSE 50051 8080
HEALTHCHECK --interval=5s --timeout=3s CMD ["rumbo-server", "--check-health"]
CMD ["rumbo-server"]
