# From the repository's root: docker build -f ops/Dockerfile -t tallyflow:0.1.0 .
FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build

# The compose file's producer of simulated counts, which is no part of the package.
FROM build AS demo
USER 1000:1000
ENTRYPOINT ["node", "--import", "tsx", "ops/demo/producer.ts"]

# What npm would publish, with its locked dependencies.
FROM build AS package
RUN npm pack --pack-destination /tmp && tar -xzf /tmp/tallyflow-*.tgz -C / && cp package-lock.json /package
WORKDIR /package
RUN npm ci --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
ENV NODE_ENV=production
COPY --from=package /package /app
RUN ln -s /app/dist/cli/main.js /usr/local/bin/tallyflow && install -d -o 1000 -g 1000 /var/lib/tallyflow
# The base image's user `node`, by number so that Kubernetes can check runAsNonRoot.
USER 1000:1000
WORKDIR /var/lib/tallyflow
EXPOSE 4180
ENTRYPOINT ["tallyflow"]
CMD ["run", "/etc/tallyflow/pipeline.yaml"]
