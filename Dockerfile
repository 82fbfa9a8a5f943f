FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY . .
RUN npm ci --ignore-scripts --no-audit --no-fund && npm run build
# The bundle holds the workspace's own libraries, so only the root's dependencies are needed to run it.
RUN npm ci --omit=dev --workspaces=false --ignore-scripts --no-audit --no-fund

FROM node:24-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN chmod +x dist/onward.js && ln -s /app/dist/onward.js /usr/local/bin/onward
ENV NODE_ENV=production ONWARD_HOST=0.0.0.0 ONWARD_PORT=8410
# The image's `node` user, by number so that an orchestrator can tell that it is not root.
USER 1000:1000
EXPOSE 8410
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.ONWARD_PORT}/readyz`).then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["onward"]
CMD ["serve"]
