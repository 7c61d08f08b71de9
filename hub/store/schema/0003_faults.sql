-- Each thing that a person did to a meter or its readings. Rows are never deleted.
CREATE TABLE meter_change (
    number INTEGER PRIMARY KEY,
    meter BIGINT NOT NULL REFERENCES identity,
    kind TEXT NOT NULL,
    first_time BIGINT NOT NULL,
    last_time BIGINT NOT NULL,
    -- Its rows in `correction` are this meter's above the one number, up to the other.
    after_correction BIGINT NOT NULL,
    last_correction BIGINT NOT NULL,
    working TEXT NOT NULL,
    author TEXT NOT NULL,
    reason TEXT NOT NULL,
    made_at BIGINT NOT NULL,
    undone_by BIGINT REFERENCES meter_change
);
CREATE INDEX meter_change_by_meter ON meter_change (meter);

CREATE TABLE fault_step (
    change BIGINT PRIMARY KEY REFERENCES meter_change,
    state TEXT NOT NULL,
    day TEXT NOT NULL
);

CREATE TABLE dial_check (
    change BIGINT PRIMARY KEY REFERENCES meter_change,
    time BIGINT NOT NULL,
    dial TEXT NOT NULL,
    remote_time BIGINT NOT NULL,
    remote TEXT NOT NULL,
    difference TEXT NOT NULL,
    agrees INTEGER NOT NULL
);

CREATE TABLE swap (
    change BIGINT PRIMARY KEY REFERENCES meter_change,
    old_meter BIGINT NOT NULL REFERENCES identity,
    new_meter BIGINT NOT NULL REFERENCES identity
);
