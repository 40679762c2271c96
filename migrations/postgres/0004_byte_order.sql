-- Ids sort by age only byte by byte: Danish, for one, puts "aa" after "z". SQLite always compares bytes.
-- A column that refers to an id has its collation, or a join could not use that column's index.
ALTER TABLE plans ALTER id TYPE TEXT COLLATE "C", ALTER sweep_id TYPE TEXT COLLATE "C";
ALTER TABLE sweeps ALTER id TYPE TEXT COLLATE "C", ALTER plan_id TYPE TEXT COLLATE "C";
ALTER TABLE jobs ALTER id TYPE TEXT COLLATE "C", ALTER plan_id TYPE TEXT COLLATE "C",
    ALTER sweep_id TYPE TEXT COLLATE "C", ALTER parent_id TYPE TEXT COLLATE "C";
ALTER TABLE results ALTER id TYPE TEXT COLLATE "C";
ALTER TABLE simulations ALTER id TYPE TEXT COLLATE "C", ALTER job_id TYPE TEXT COLLATE "C";
