CREATE TABLE "admin_credentials" (
    "hash" TEXT NOT NULL,
    "id" TEXT NOT NULL,
    "kind" TEXT NOT NULL,
    "tenant_id" TEXT,
    "user_id" TEXT,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,
    "last_used_at" TIMESTAMPTZ(3),
    "document" TEXT NOT NULL,
    CONSTRAINT "admin_credentials_pkey" PRIMARY KEY ("hash"),
    CONSTRAINT "admin_credentials_tenant_id_user_id_fkey" FOREIGN KEY ("tenant_id", "user_id") REFERENCES "users" ("tenant_id", "id") ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE UNIQUE INDEX "admin_credentials_id_key" ON "admin_credentials" ("id");
CREATE INDEX "admin_credentials_tenant_id_user_id_idx" ON "admin_credentials" ("tenant_id", "user_id");

CREATE TABLE "config_versions" (
    "tenant_id" TEXT COLLATE "C" NOT NULL,
    "version" INTEGER NOT NULL,
    "sequence" BIGINT NOT NULL,
    CONSTRAINT "config_versions_pkey" PRIMARY KEY ("tenant_id", "version")
);
INSERT INTO "config_versions" ("tenant_id", "version", "sequence")
SELECT "tenant_id", ("body"::json #>> '{data,version}')::int, "sequence" FROM "events"
WHERE "chain_id" IS NULL AND "body"::json ->> 'type' = 'onward.config.changed.v1';
