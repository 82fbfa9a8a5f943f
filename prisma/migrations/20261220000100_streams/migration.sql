CREATE TABLE "credentials" (
    "tenant_id" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "destination" TEXT NOT NULL,
    "sealed" BYTEA NOT NULL,
    CONSTRAINT "credentials_pkey" PRIMARY KEY ("tenant_id", "name")
);

CREATE TABLE "cursors" (
    "tenant_id" TEXT NOT NULL,
    "kind" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "sequence" BIGINT NOT NULL DEFAULT 0,
    "until" BIGINT,
    "paused" BOOLEAN NOT NULL DEFAULT false,
    "lease" UUID,
    "free_at" TIMESTAMPTZ(3) NOT NULL DEFAULT '1970-01-01T00:00:00Z',
    "failures" INTEGER NOT NULL DEFAULT 0,
    "last_error" TEXT,
    "last_success_at" TIMESTAMPTZ(3),
    CONSTRAINT "cursors_pkey" PRIMARY KEY ("tenant_id", "kind", "name")
) WITH (fillfactor = 50);

INSERT INTO "cursors" ("tenant_id", "kind", "name")
SELECT "id", "kind", '' FROM "tenants", unnest(ARRAY['relay', 'audit', 'tree', 'detections']) AS "kind";

CREATE TABLE "tree_tiles" (
    "tenant_id" TEXT NOT NULL,
    "level" INTEGER NOT NULL,
    "index" BIGINT NOT NULL,
    "hashes" BYTEA NOT NULL,
    CONSTRAINT "tree_tiles_pkey" PRIMARY KEY ("tenant_id", "level", "index")
);
ALTER TABLE "tree_tiles" ALTER COLUMN "hashes" SET STORAGE EXTERNAL;

CREATE TABLE "watches" (
    "tenant_id" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "state" TEXT NOT NULL,
    "expires_at" DOUBLE PRECISION NOT NULL,
    CONSTRAINT "watches_pkey" PRIMARY KEY ("tenant_id", "name")
);
CREATE INDEX "watches_tenant_id_expires_at_idx" ON "watches" ("tenant_id", "expires_at");

CREATE TABLE "audit_events" (
    "sequence" BIGINT NOT NULL,
    "time" BIGINT NOT NULL,
    "shape" BIGINT NOT NULL,
    "jti_key" BIGINT,
    "request_key" BIGINT,
    "trace_key" BIGINT,
    "chain_key" BIGINT,
    "session_key" BIGINT,
    "user_key" BIGINT,
    "tenant_id" TEXT COLLATE "C" NOT NULL,
    "body" TEXT NOT NULL,
    CONSTRAINT "audit_events_pkey" PRIMARY KEY ("tenant_id", "sequence")
);
CREATE INDEX "audit_events_shape_time_sequence_idx" ON "audit_events" ("shape", "time", "sequence");
CREATE INDEX "audit_events_jti_key_idx" ON "audit_events" ("jti_key") WHERE "jti_key" IS NOT NULL;
CREATE INDEX "audit_events_request_key_time_sequence_idx" ON "audit_events" ("request_key", "time", "sequence");
CREATE INDEX "audit_events_trace_key_time_sequence_idx" ON "audit_events" ("trace_key", "time", "sequence") WHERE "trace_key" IS NOT NULL;
CREATE INDEX "audit_events_chain_key_time_sequence_idx" ON "audit_events" ("chain_key", "time", "sequence") WHERE "chain_key" IS NOT NULL;
CREATE INDEX "audit_events_session_key_time_sequence_idx" ON "audit_events" ("session_key", "time", "sequence") WHERE "session_key" IS NOT NULL;
CREATE INDEX "audit_events_user_key_time_sequence_idx" ON "audit_events" ("user_key", "time", "sequence") WHERE "user_key" IS NOT NULL;

CREATE TABLE "audit_shapes" (
    "tenant_id" TEXT NOT NULL,
    "shape" BIGINT NOT NULL,
    "facets" JSONB NOT NULL,
    "count" BIGINT NOT NULL,
    "last_time" BIGINT NOT NULL,
    CONSTRAINT "audit_shapes_pkey" PRIMARY KEY ("tenant_id", "shape")
) WITH (fillfactor = 50);

CREATE TABLE "audit_counts" (
    "tenant_id" TEXT NOT NULL,
    "span" INTEGER NOT NULL,
    "start" BIGINT NOT NULL,
    "shape" BIGINT NOT NULL,
    "count" BIGINT NOT NULL,
    CONSTRAINT "audit_counts_pkey" PRIMARY KEY ("tenant_id", "span", "start", "shape")
) WITH (fillfactor = 80);

CREATE INDEX "users_tenant_id_email_idx" ON "users" ("tenant_id", lower("email"));
-- A hash index, since an upstream id can be longer than a B-tree's entry.
CREATE INDEX "users_upstream_id_idx" ON "users" USING HASH ("upstream_id");
CREATE INDEX "local_subjects_tenant_id_subject_idx" ON "local_subjects" ("tenant_id", "subject");
