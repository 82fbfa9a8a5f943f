ALTER TABLE "installation" ADD COLUMN "restored" BOOLEAN NOT NULL DEFAULT false;

ALTER TABLE "tenants" ADD COLUMN "archived" BIGINT NOT NULL DEFAULT 0;
INSERT INTO "cursors" ("tenant_id", "kind", "name") SELECT "id", 'archive', '' FROM "tenants";

ALTER TABLE "signing_keys" ADD COLUMN "signs_from" DOUBLE PRECISION NOT NULL DEFAULT 0, ADD COLUMN "retires_at" DOUBLE PRECISION;

ALTER TABLE "client_secrets" ADD COLUMN "previous_hash" TEXT;

CREATE INDEX "chains_expires_at_idx" ON "chains" ("expires_at");
