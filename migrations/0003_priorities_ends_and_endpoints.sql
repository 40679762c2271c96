-- Of the jobs that wait, the one with the highest priority starts first.
ALTER TABLE jobs ADD COLUMN priority BIGINT NOT NULL DEFAULT 0;
DROP INDEX jobs_by_lane;
CREATE INDEX jobs_by_turn ON jobs (status, lane, priority DESC, id);

-- Its one row holds the last finished_at given out. The row's lock makes those rise in the order of their commits.
CREATE TABLE last_end (
    id BIGINT PRIMARY KEY,
    finished_at BIGINT NOT NULL
);
CREATE INDEX jobs_by_end ON jobs (finished_at, id) WHERE finished_at IS NOT NULL;

-- The receivers of webhooks. deliveries.endpoint holds the id, which outlasts a change of URL.
CREATE TABLE endpoints (
    id TEXT PRIMARY KEY,
    -- A URL may hold a token, so only its digest is stored.
    digest TEXT NOT NULL UNIQUE,
    -- It asked for no calls before this instant.
    paused_until BIGINT NOT NULL DEFAULT 0,
    -- It answered 410.
    is_gone BIGINT NOT NULL DEFAULT 0,
    -- The instant at which a node last started with it.
    named_at BIGINT NOT NULL DEFAULT 0
);
