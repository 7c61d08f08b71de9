-- Raw messages, until they move to archive files.
CREATE TABLE journal (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    received BIGINT NOT NULL,
    source TEXT NOT NULL,
    customer TEXT,
    format TEXT NOT NULL,
    payload BLOB NOT NULL,
    meta TEXT,
    trusted INTEGER NOT NULL,
    stamp BIGINT NOT NULL,
    device TEXT,
    outcome TEXT NOT NULL,
    cause TEXT
);
CREATE INDEX journal_by_time ON journal (received);

CREATE TABLE device (
    device TEXT PRIMARY KEY,
    first_heard BIGINT NOT NULL,
    last_heard BIGINT NOT NULL,
    messages BIGINT NOT NULL,
    manufacturer TEXT,
    medium TEXT,
    model TEXT,
    flags TEXT NOT NULL,
    outcome TEXT NOT NULL,
    cause TEXT,
    last_stamp BIGINT NOT NULL,
    recent BLOB NOT NULL,
    history BIGINT NOT NULL
) WITHOUT ROWID;

CREATE TABLE reception (
    device TEXT NOT NULL,
    gateway TEXT NOT NULL,
    last_heard BIGINT NOT NULL,
    rssi REAL,
    snr REAL,
    PRIMARY KEY (device, gateway)
) WITHOUT ROWID;

CREATE TABLE event (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    time BIGINT NOT NULL,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    customer TEXT,
    data TEXT NOT NULL,
    -- An event that has one is stored once, however often it is raised.
    once TEXT UNIQUE
);

-- New readings, kept until every follower has had them.
CREATE TABLE feed (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    meter BIGINT NOT NULL,
    time BIGINT NOT NULL,
    value BIGINT NOT NULL,
    status SMALLINT NOT NULL
);

CREATE TABLE follower (
    stream TEXT NOT NULL,
    name TEXT NOT NULL,
    position BIGINT NOT NULL,
    last_seen BIGINT NOT NULL,
    PRIMARY KEY (stream, name)
);

-- Small things that plugins and the core remember across restarts.
CREATE TABLE state (
    owner TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (owner, key)
) WITHOUT ROWID;

CREATE INDEX meter_by_number ON meter (number);
