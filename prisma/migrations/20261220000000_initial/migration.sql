CREATE TABLE "installation" (
    "id" INTEGER NOT NULL,
    "master_key_check" BYTEA NOT NULL,
    CONSTRAINT "installation_pkey" PRIMARY KEY ("id")
);

-- Every commit rewrites its tenant's row. Free space in the page keeps that update local.
CREATE TABLE "tenants" (
    "id" TEXT NOT NULL,
    "sealed_key" BYTEA NOT NULL,
    "head_sequence" BIGINT NOT NULL DEFAULT 0,
    "revision" BIGINT NOT NULL DEFAULT 0,
    "pruned_before" DOUBLE PRECISION NOT NULL DEFAULT 0,
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    CONSTRAINT "tenants_pkey" PRIMARY KEY ("id")
) WITH (fillfactor = 50);

CREATE TABLE "events" (
    "tenant_id" TEXT COLLATE "C" NOT NULL,
    "sequence" BIGINT NOT NULL,
    "chain_id" TEXT COLLATE "C",
    "body" TEXT NOT NULL,
    CONSTRAINT "events_pkey" PRIMARY KEY ("tenant_id", "sequence")
);
CREATE INDEX "events_tenant_id_chain_id_sequence_idx" ON "events" ("tenant_id", "chain_id", "sequence");

CREATE TABLE "spent_identifiers" (
    "tenant_id" TEXT COLLATE "C" NOT NULL,
    "digest" UUID NOT NULL,
    "window_end" DOUBLE PRECISION NOT NULL,
    CONSTRAINT "spent_identifiers_pkey" PRIMARY KEY ("tenant_id", "digest")
);
CREATE INDEX "spent_identifiers_tenant_id_window_end_idx" ON "spent_identifiers" ("tenant_id", "window_end");

CREATE TABLE "configs" (
    "tenant_id" TEXT NOT NULL,
    "version" INTEGER NOT NULL,
    "document" TEXT NOT NULL,
    CONSTRAINT "configs_pkey" PRIMARY KEY ("tenant_id")
);

CREATE TABLE "chains" (
    "tenant_id" TEXT COLLATE "C" NOT NULL,
    "id" TEXT COLLATE "C" NOT NULL,
    "sequence" BIGINT NOT NULL,
    "user_id" TEXT COLLATE "C" NOT NULL,
    "client_id" TEXT NOT NULL,
    "policy_id" TEXT NOT NULL,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,
    "root" TEXT NOT NULL,
    "hop_count" INTEGER NOT NULL,
    "last_hop_at" TIMESTAMPTZ(3) NOT NULL,
    "revocation" TEXT,
    CONSTRAINT "chains_pkey" PRIMARY KEY ("tenant_id", "id")
) WITH (fillfactor = 80);
CREATE INDEX "chains_tenant_id_sequence_idx" ON "chains" ("tenant_id", "sequence");
CREATE INDEX "chains_tenant_id_user_id_sequence_idx" ON "chains" ("tenant_id", "user_id", "sequence");

CREATE TABLE "hops" (
    "tenant_id" TEXT COLLATE "C" NOT NULL,
    "chain_id" TEXT COLLATE "C" NOT NULL,
    "number" INTEGER NOT NULL,
    "id" TEXT NOT NULL,
    "branch" UUID NOT NULL,
    "sequence" BIGINT NOT NULL,
    CONSTRAINT "hops_pkey" PRIMARY KEY ("tenant_id", "chain_id", "number")
);
CREATE INDEX "hops_tenant_id_chain_id_branch_number_idx" ON "hops" ("tenant_id", "chain_id", "branch", "number");

CREATE TABLE "client_secrets" (
    "tenant_id" TEXT NOT NULL,
    "client_id" TEXT NOT NULL,
    "hash" TEXT NOT NULL,
    CONSTRAINT "client_secrets_pkey" PRIMARY KEY ("tenant_id", "client_id")
);

CREATE TABLE "signing_keys" (
    "tenant_id" TEXT NOT NULL,
    "kid" TEXT NOT NULL,
    "algorithm" TEXT NOT NULL,
    "public_jwk" TEXT NOT NULL,
    "sealed_key" BYTEA NOT NULL,
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    CONSTRAINT "signing_keys_pkey" PRIMARY KEY ("tenant_id", "kid")
);

CREATE TABLE "users" (
    "tenant_id" TEXT NOT NULL,
    "id" TEXT NOT NULL,
    "identity_hash" TEXT NOT NULL,
    "issuer" TEXT NOT NULL,
    "upstream_id" TEXT NOT NULL,
    "email" TEXT,
    "name" TEXT,
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    CONSTRAINT "users_pkey" PRIMARY KEY ("tenant_id", "id")
);
CREATE UNIQUE INDEX "users_tenant_id_identity_hash_key" ON "users" ("tenant_id", "identity_hash");

CREATE TABLE "profiles" (
    "tenant_id" TEXT NOT NULL,
    "user_id" TEXT NOT NULL,
    "id" TEXT NOT NULL,
    "document" TEXT NOT NULL,
    CONSTRAINT "profiles_pkey" PRIMARY KEY ("tenant_id", "user_id", "id"),
    CONSTRAINT "profiles_tenant_id_user_id_fkey" FOREIGN KEY ("tenant_id", "user_id")
        REFERENCES "users" ("tenant_id", "id") ON DELETE CASCADE ON UPDATE CASCADE
);

CREATE TABLE "subject_mappings" (
    "tenant_id" TEXT NOT NULL,
    "user_id" TEXT NOT NULL,
    "audience" TEXT NOT NULL,
    "subject" TEXT NOT NULL,
    CONSTRAINT "subject_mappings_pkey" PRIMARY KEY ("tenant_id", "user_id", "audience"),
    CONSTRAINT "subject_mappings_tenant_id_user_id_fkey" FOREIGN KEY ("tenant_id", "user_id")
        REFERENCES "users" ("tenant_id", "id") ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE UNIQUE INDEX "subject_mappings_tenant_id_audience_subject_key"
    ON "subject_mappings" ("tenant_id", "audience", "subject");

CREATE TABLE "local_subjects" (
    "tenant_id" TEXT NOT NULL,
    "audience" TEXT NOT NULL,
    "subject" TEXT NOT NULL,
    "user_id" TEXT NOT NULL,
    "issuer" TEXT NOT NULL,
    CONSTRAINT "local_subjects_pkey" PRIMARY KEY ("tenant_id", "audience", "subject"),
    CONSTRAINT "local_subjects_tenant_id_user_id_fkey" FOREIGN KEY ("tenant_id", "user_id")
        REFERENCES "users" ("tenant_id", "id") ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE INDEX "local_subjects_tenant_id_user_id_idx" ON "local_subjects" ("tenant_id", "user_id");
