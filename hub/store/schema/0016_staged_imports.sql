-- A large import, whose readings are written in many short transactions.
CREATE TABLE staged_import (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    touched_at BIGINT NOT NULL,
    -- The rest is NULL until it is committed. From then on, readers see all its chunks.
    customer BIGINT REFERENCES customer,
    commit_order BIGINT,
    -- JSON: the name and the reason of each author.
    authors TEXT
);

-- Some readings of one meter, until they are moved to `reading` and `block`.
CREATE TABLE staged_chunk (
    staged_import BIGINT NOT NULL,
    position BIGINT NOT NULL,
    -- The id, because a meter that the import itself adds has no number yet.
    meter TEXT NOT NULL,
    first_time BIGINT NOT NULL,
    last_time BIGINT NOT NULL,
    -- An estimate of the work of moving it.
    cost BIGINT NOT NULL,
    -- A position in `authors`.
    author INTEGER NOT NULL,
    by_hand INTEGER NOT NULL,
    checksum BIGINT NOT NULL,
    -- Times and values, coded as a block is.
    data BLOB NOT NULL,
    -- Empty for new readings. Else their statuses, and the values and statuses that they replace.
    changes BLOB NOT NULL,
    PRIMARY KEY (staged_import, position)
);
CREATE INDEX staged_chunk_by_meter ON staged_chunk (staged_import, meter);
