-- Billing runs. An issued one changes only when a payer's personal data is erased from it.
CREATE TABLE run (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    customer BIGINT NOT NULL REFERENCES customer,
    building TEXT NOT NULL,
    first_day TEXT NOT NULL,
    last_day TEXT NOT NULL,
    -- JSON: the ids of its places, flats, services and payers.
    scope TEXT NOT NULL,
    version INTEGER NOT NULL,
    total TEXT NOT NULL,
    currency TEXT NOT NULL,
    made_by TEXT NOT NULL,
    made_at BIGINT NOT NULL,
    -- Both NULL for a draft.
    issued_by TEXT,
    issued_at BIGINT,
    erased_at BIGINT,
    plan_name TEXT NOT NULL,
    plan_text TEXT NOT NULL,
    bill BLOB NOT NULL
);
CREATE INDEX run_by_building ON run (customer, building);

-- The files as they were issued, compressed.
CREATE TABLE run_file (
    run BIGINT NOT NULL REFERENCES run ON DELETE CASCADE,
    name TEXT NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (run, name)
);

CREATE TABLE invoice (
    customer BIGINT NOT NULL REFERENCES customer,
    building TEXT NOT NULL,
    service TEXT NOT NULL,
    supplier TEXT NOT NULL,
    number TEXT NOT NULL,
    first_day TEXT NOT NULL,
    last_day TEXT NOT NULL,
    amount TEXT NOT NULL,
    currency TEXT NOT NULL,
    quantity TEXT,
    unit TEXT,
    document_name TEXT,
    added_by TEXT NOT NULL,
    added_at BIGINT NOT NULL,
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    document BLOB,
    -- One invoice may have a row for each service and building that it covers.
    UNIQUE (customer, building, service, supplier, number)
);
