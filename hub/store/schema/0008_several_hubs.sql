-- The journal's archive files, where several hubs must all be able to read them.
CREATE TABLE archive (
    name TEXT PRIMARY KEY,
    content BLOB NOT NULL
);
