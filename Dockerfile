# Any image with Node and npm. On Node 22 and later, the faster transport needs glibc 2.38: Debian 13 or newer.
ARG BASE_IMAGE=docker.io/library/node:24-trixie-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
# The secret is optional. It names a private registry, and stays out of every layer.
RUN --mount=type=secret,id=npmrc,target=/root/.npmrc npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN node scripts/build.js --no-types

FROM ${BASE_IMAGE} AS dependencies
WORKDIR /app
COPY package.json package-lock.json ./
# Where to get upstream's uWebSockets.js, such as the URL of a release's tarball. Empty: use the republished build.
ARG UWS_SOURCE=
RUN --mount=type=secret,id=npmrc,target=/root/.npmrc \
    npm ci --omit=dev --ignore-scripts --no-audit --no-fund \
 && if [ -n "$UWS_SOURCE" ]; then \
      npm install --omit=dev --save-prod --ignore-scripts --no-audit --no-fund "uWebSockets.js@$UWS_SOURCE" \
      && rm -r node_modules/@btc-vision node_modules/@trufflesuite; \
    fi
# Drops binaries for other systems, what only a compiler reads, and TypeScript, which is here as an optional peer.
RUN abi=$(node -p process.versions.modules) && arch=$(node -p process.arch) \
 && rm -rf node_modules/typescript \
 && find node_modules -type f \( \
         -name 'uws_*.node' ! -name "uws_linux_${arch}_${abi}.node" \
      -o -name 'node.abi*.node' ! -name "node.abi${abi}.*" \
      -o -path '*/prebuilds/*' ! -path "*/prebuilds/linux-${arch}/*" \
      -o -name '*.map' -o -name '*.ts' -o -name '*.[cm]ts' \
    \) -delete

FROM ${BASE_IMAGE}
COPY --from=dependencies /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
COPY package.json LICENSE deploy/health-check.js /app/
RUN ln -s /app/dist/cli/main.js /usr/local/bin/sievecast && install -d -o 1000 -g 1000 /data

ENV NODE_ENV=production SIEVECAST_HOST=0.0.0.0 SIEVECAST_PORT=8080 SIEVECAST_DATA_DIR=/data
USER 1000:1000
WORKDIR /data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=2m CMD ["node", "/app/health-check.js"]
STOPSIGNAL SIGTERM
ENTRYPOINT ["/usr/local/bin/sievecast"]
CMD ["serve"]
