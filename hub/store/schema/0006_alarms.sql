CREATE TABLE alarm (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    -- NULL for what concerns the operator alone.
    customer TEXT,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    detail TEXT NOT NULL,
    severity TEXT NOT NULL,
    text TEXT NOT NULL,
    since BIGINT NOT NULL,
    building TEXT,
    place TEXT,
    meter TEXT,
    level REAL,
    opened BIGINT NOT NULL,
    acknowledged BIGINT,
    acknowledged_by TEXT,
    closed BIGINT,
    closes BIGINT,
    -- 1 while it waits for the time in `opened`, and nobody sees it.
    waiting INTEGER NOT NULL,
    -- 0 until its opening is in the outbox, then 1, and 2 once its closing is.
    announced INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX alarm_by_building ON alarm (customer, building, closed);
CREATE INDEX alarm_by_subject ON alarm (subject, kind) WHERE closed IS NULL;
CREATE INDEX alarm_closing ON alarm (closes) WHERE closed IS NULL;
CREATE INDEX alarm_waiting ON alarm (opened) WHERE waiting = 1;
CREATE INDEX alarm_unannounced ON alarm (number)
    WHERE announced = 0 OR (announced = 1 AND closed IS NOT NULL);

-- Empty text stands for any building, meter or medium.
CREATE TABLE threshold (
    customer BIGINT NOT NULL REFERENCES customer,
    building TEXT NOT NULL,
    meter TEXT NOT NULL,
    medium TEXT NOT NULL,
    low TEXT,
    high TEXT,
    minutes INTEGER NOT NULL,
    PRIMARY KEY (customer, building, meter, medium)
);

-- What waits to be sent, and the record of what was.
CREATE TABLE outbox (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    channel TEXT NOT NULL,
    purpose TEXT NOT NULL,
    customer TEXT,
    building TEXT,
    -- The person whom it is for, so that it can be erased with them.
    account BIGINT,
    occupant TEXT,
    recipient TEXT NOT NULL,
    subject TEXT NOT NULL,
    language TEXT,
    queued BIGINT NOT NULL,
    due BIGINT NOT NULL,
    state TEXT NOT NULL DEFAULT 'waiting',
    attempts INTEGER NOT NULL DEFAULT 0,
    tried BIGINT,
    cause TEXT,
    once TEXT UNIQUE,
    -- The rest is dropped once it is sent.
    body TEXT NOT NULL,
    file_name TEXT,
    file BLOB
);
CREATE INDEX outbox_by_due ON outbox (channel, due) WHERE state = 'waiting';
CREATE INDEX outbox_by_recipient ON outbox (recipient, channel, purpose, state, tried);
