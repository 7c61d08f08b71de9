CREATE TABLE account (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    -- The name without case, which is what must be unique.
    login TEXT NOT NULL UNIQUE,
    role TEXT NOT NULL,
    customer TEXT,
    -- A JSON list, or NULL for all the customer's buildings.
    buildings TEXT,
    occupant TEXT,
    can_edit INTEGER NOT NULL,
    email TEXT,
    language TEXT,
    disabled INTEGER NOT NULL,
    -- Points a second. NULL is the hub's default and 0 is no limit.
    rate REAL,
    password TEXT
);

CREATE TABLE token (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    digest TEXT NOT NULL UNIQUE,
    account BIGINT REFERENCES account ON DELETE CASCADE,
    kind TEXT NOT NULL,
    scope TEXT NOT NULL,
    label TEXT,
    created BIGINT NOT NULL,
    expires BIGINT NOT NULL
);
CREATE INDEX token_by_account ON token (account);

CREATE TABLE failed_login (
    time BIGINT NOT NULL,
    login TEXT NOT NULL,
    address TEXT NOT NULL
);
CREATE INDEX failed_login_by_time ON failed_login (time);

CREATE TABLE audit (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    time BIGINT NOT NULL,
    actor TEXT NOT NULL,
    customer TEXT,
    address TEXT,
    action TEXT NOT NULL,
    subject TEXT NOT NULL
);

-- Each caller's load, by UTC day.
CREATE TABLE api_use (
    day BIGINT NOT NULL,
    caller TEXT NOT NULL,
    customer TEXT,
    calls BIGINT NOT NULL,
    points REAL NOT NULL,
    refused BIGINT NOT NULL,
    PRIMARY KEY (day, caller)
);
