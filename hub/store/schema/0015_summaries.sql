-- What latest values and charts need of a meter's blocks. It is a cache, and any row may be deleted.
CREATE TABLE summary (
    meter BIGINT NOT NULL,
    -- It holds for the months before this one. Whatever writes a block lowers it.
    fresh_before INTEGER NOT NULL,
    last_time BIGINT NOT NULL,
    last_value BIGINT NOT NULL,
    -- The rest is for counters. For any other series the zone is empty.
    zone TEXT NOT NULL,
    peak BIGINT,
    -- The time of the last reading that a lower one follows, or -1.
    last_drop BIGINT,
    checksum BIGINT,
    -- Both are coded as blocks: the readings that are kept, and how many are skipped after each.
    readings BLOB,
    skipped BLOB,
    PRIMARY KEY (meter)
);

-- A building's failed and unmoving meters, for the overview. It is a cache too.
CREATE TABLE building_report (
    customer BIGINT NOT NULL REFERENCES customer,
    building TEXT NOT NULL,
    checked_at BIGINT NOT NULL,
    -- From then on, another meter may have missed its reporting interval.
    expires_at BIGINT NOT NULL,
    -- What it was made from.
    site_revision BIGINT NOT NULL,
    last_correction BIGINT NOT NULL,
    -- Both are lists in JSON.
    failed TEXT NOT NULL,
    still TEXT NOT NULL,
    PRIMARY KEY (customer, building)
);
