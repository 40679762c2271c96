-- The job that a job was replanned, rolled, edited or solved again from. It stays when that job is deleted.
ALTER TABLE jobs ADD COLUMN parent_id TEXT;
CREATE INDEX jobs_by_parent ON jobs (parent_id, id) WHERE parent_id IS NOT NULL;

-- The result's figures, for a sweep's table.
ALTER TABLE results ADD COLUMN figures TEXT;
