-- The operator's contract with a customer. One that has no row has no name and no end.
CREATE TABLE contract (
    customer BIGINT PRIMARY KEY REFERENCES customer,
    name TEXT,
    last_day TEXT,
    -- How long personal data is kept after the last day. NULL is the hub's setting.
    keep_months INTEGER,
    erased_at BIGINT
);
