-- The journal's archive files, where several hubs must all be able to read them.
CREATE TABLE archive (
    name TEXT PRIMARY KEY,
    content BLOB NOT NULL
);

CREATE TABLE price_list (
    customer INTEGER NOT NULL REFERENCES customer (number),
    name TEXT NOT NULL,
    content BLOB NOT NULL,
    -- The checksum of the operator's file that it was made from.
    replaces TEXT,
    PRIMARY KEY (customer, name)
);

-- Files that have been previewed, and wait to be imported.
CREATE TABLE upload (
    ticket TEXT PRIMARY KEY,
    account INTEGER NOT NULL REFERENCES account (number) ON DELETE CASCADE,
    customer TEXT NOT NULL,
    made_at INTEGER NOT NULL,
    size INTEGER NOT NULL,
    preview BLOB NOT NULL
);

CREATE TABLE upload_file (
    ticket TEXT NOT NULL REFERENCES upload (ticket) ON DELETE CASCADE,
    position INTEGER NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (ticket, position)
);

-- The callers' rate limits, where several hubs count them together. A full one needs no row.
CREATE TABLE bucket (
    caller TEXT PRIMARY KEY,
    full_at REAL NOT NULL,
    -- Whether the last call was let in.
    admitted INTEGER NOT NULL
);
