-- The envelope view's chains and hops gain what revocations select them by.
ALTER TABLE "chains" ADD COLUMN "session" TEXT COLLATE "C";
UPDATE "chains" SET "session" = "root"::json ->> 'session';
CREATE INDEX "chains_tenant_id_session_sequence_idx" ON "chains" ("tenant_id", "session", "sequence") WHERE "session" IS NOT NULL;

ALTER TABLE "hops" ADD COLUMN "client_id" TEXT, ADD COLUMN "audience" TEXT, ADD COLUMN "authority" TEXT, ADD COLUMN "subject_ref" UUID;
UPDATE "hops" SET ("client_id", "audience", "authority") = (
    SELECT "body"::json #>> '{data,client}', "body"::json #>> '{data,grant,audience}', "body"::json #>> '{data,authority}'
    FROM "events" WHERE ("events"."tenant_id", "events"."sequence") = ("hops"."tenant_id", "hops"."sequence"));
ALTER TABLE "hops" ALTER COLUMN "client_id" SET NOT NULL, ALTER COLUMN "audience" SET NOT NULL;

CREATE TABLE "standings" (
    "tenant_id" TEXT COLLATE "C" NOT NULL,
    "key" TEXT COLLATE "C" NOT NULL,
    "state" TEXT NOT NULL,
    CONSTRAINT "standings_pkey" PRIMARY KEY ("tenant_id", "key")
);

CREATE TABLE "issued_tokens" (
    "tenant_id" TEXT NOT NULL,
    "hash" TEXT NOT NULL,
    "user_id" TEXT NOT NULL,
    "keep_until" DOUBLE PRECISION NOT NULL,
    "document" TEXT NOT NULL,
    CONSTRAINT "issued_tokens_pkey" PRIMARY KEY ("tenant_id", "hash"),
    CONSTRAINT "issued_tokens_tenant_id_user_id_fkey" FOREIGN KEY ("tenant_id", "user_id") REFERENCES "users" ("tenant_id", "id") ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE INDEX "issued_tokens_tenant_id_user_id_idx" ON "issued_tokens" ("tenant_id", "user_id");
CREATE INDEX "issued_tokens_keep_until_idx" ON "issued_tokens" ("keep_until");

CREATE TABLE "user_aliases" (
    "tenant_id" TEXT NOT NULL,
    "alias" TEXT NOT NULL,
    "user_id" TEXT NOT NULL,
    CONSTRAINT "user_aliases_pkey" PRIMARY KEY ("tenant_id", "alias", "user_id"),
    CONSTRAINT "user_aliases_tenant_id_user_id_fkey" FOREIGN KEY ("tenant_id", "user_id") REFERENCES "users" ("tenant_id", "id") ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE INDEX "user_aliases_tenant_id_user_id_idx" ON "user_aliases" ("tenant_id", "user_id");

CREATE TABLE "erasures" (
    "tenant_id" TEXT NOT NULL,
    "identity_hash" TEXT NOT NULL,
    "erased_at" DOUBLE PRECISION NOT NULL,
    CONSTRAINT "erasures_pkey" PRIMARY KEY ("tenant_id", "identity_hash")
);

CREATE TABLE "used_subjects" (
    "id" UUID NOT NULL DEFAULT gen_random_uuid(),
    "tenant_id" TEXT NOT NULL,
    "user_id" TEXT NOT NULL,
    "audience" TEXT NOT NULL,
    "subject" TEXT NOT NULL,
    CONSTRAINT "used_subjects_pkey" PRIMARY KEY ("tenant_id", "user_id", "audience", "subject"),
    CONSTRAINT "used_subjects_tenant_id_user_id_fkey" FOREIGN KEY ("tenant_id", "user_id") REFERENCES "users" ("tenant_id", "id") ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE INDEX "used_subjects_tenant_id_subject_idx" ON "used_subjects" ("tenant_id", "subject");
INSERT INTO "used_subjects" ("tenant_id", "user_id", "audience", "subject")
SELECT "tenant_id", "user_id", "audience", "subject" FROM "local_subjects";
DROP INDEX "local_subjects_tenant_id_subject_idx";
CREATE INDEX "subject_mappings_tenant_id_subject_idx" ON "subject_mappings" ("tenant_id", "subject");

-- With room for a second copy of every row in its page, revoking all of them writes to no index.
ALTER TABLE "chains" SET (fillfactor = 45);
