-- Days are ISO text, instants are UTC seconds, and exact decimals are text.

CREATE TABLE customer (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    -- Rises with every change to the customer's site, so that a running hub sees it.
    revision BIGINT NOT NULL DEFAULT 0
);

-- A lasting number for each place, meter and occupant. Rows are never deleted.
CREATE TABLE identity (
    number INTEGER PRIMARY KEY,
    customer BIGINT NOT NULL REFERENCES customer,
    kind TEXT NOT NULL,
    id TEXT NOT NULL,
    UNIQUE (customer, kind, id)
);

CREATE TABLE place (
    customer BIGINT NOT NULL REFERENCES customer,
    in_building TEXT NOT NULL,
    id TEXT NOT NULL,
    kind TEXT NOT NULL,
    parent TEXT,
    valid_from TEXT,
    name TEXT,
    address TEXT,
    external_id TEXT,
    area TEXT,
    chargeable_area TEXT,
    height TEXT,
    coef_use TEXT,
    coef_position TEXT,
    coef_individual TEXT,
    unmeasured TEXT,
    timezone TEXT,
    outdoor TEXT,
    outdoor_backup TEXT,
    heating_meter TEXT,
    numbers TEXT NOT NULL
);
CREATE INDEX place_by_id ON place (customer, id);
CREATE INDEX place_by_building ON place (customer, in_building);

CREATE TABLE meter (
    customer BIGINT NOT NULL REFERENCES customer,
    in_building TEXT NOT NULL,
    number BIGINT NOT NULL REFERENCES identity,
    id TEXT NOT NULL,
    place TEXT NOT NULL,
    medium TEXT NOT NULL,
    unit TEXT NOT NULL,
    kind TEXT NOT NULL,
    role TEXT NOT NULL,
    serial TEXT,
    factor TEXT NOT NULL,
    "offset" TEXT NOT NULL,
    installed BIGINT,
    initial TEXT,
    removed BIGINT,
    final TEXT,
    rollover TEXT,
    reset TEXT,
    device TEXT,
    field TEXT,
    model TEXT,
    key TEXT,
    pulse_weight TEXT,
    pulse_start TEXT,
    verified_until TEXT,
    battery_until TEXT,
    warranty_until TEXT
);
CREATE INDEX meter_by_id ON meter (customer, id);
CREATE INDEX meter_by_building ON meter (customer, in_building);
CREATE INDEX meter_by_device ON meter (device);

CREATE TABLE occupant (
    customer BIGINT NOT NULL REFERENCES customer,
    in_building TEXT NOT NULL,
    id TEXT NOT NULL,
    unit TEXT NOT NULL,
    name TEXT NOT NULL,
    first_day TEXT NOT NULL,
    last_day TEXT,
    persons TEXT,
    email TEXT,
    address TEXT,
    PRIMARY KEY (customer, id, first_day)
);
CREATE INDEX occupant_by_building ON occupant (customer, in_building);

CREATE TABLE heating_day (
    customer BIGINT NOT NULL REFERENCES customer,
    in_building TEXT NOT NULL,
    building TEXT NOT NULL,
    day TEXT NOT NULL,
    heating INTEGER NOT NULL,
    PRIMARY KEY (customer, building, day)
);

CREATE TABLE advance (
    customer BIGINT NOT NULL REFERENCES customer,
    in_building TEXT NOT NULL,
    occupant TEXT NOT NULL,
    service TEXT NOT NULL,
    day TEXT NOT NULL,
    amount TEXT NOT NULL,
    PRIMARY KEY (customer, occupant, service, day)
);
CREATE INDEX advance_by_building ON advance (customer, in_building);

-- Fresh, late and corrected readings. A row wins over a block's reading of the same time.
CREATE TABLE reading (
    meter BIGINT NOT NULL,
    time BIGINT NOT NULL,
    value BIGINT NOT NULL,
    status SMALLINT NOT NULL,
    PRIMARY KEY (meter, time)
) WITHOUT ROWID;

-- One meter's readings of one UTC month, which is counted from January 1970.
CREATE TABLE block (
    meter BIGINT NOT NULL,
    month INTEGER NOT NULL,
    format SMALLINT NOT NULL,
    checksum BIGINT NOT NULL,
    count INTEGER NOT NULL,
    first_time BIGINT NOT NULL,
    first_value BIGINT NOT NULL,
    last_time BIGINT NOT NULL,
    last_value BIGINT NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (meter, month)
);

-- What each change replaced. An old value of NULL means that the reading was entered by hand.
CREATE TABLE correction (
    number INTEGER PRIMARY KEY,
    meter BIGINT NOT NULL,
    time BIGINT NOT NULL,
    old_value BIGINT,
    old_status SMALLINT,
    new_value BIGINT NOT NULL,
    new_status SMALLINT NOT NULL,
    by_hand INTEGER NOT NULL,
    author TEXT NOT NULL,
    reason TEXT NOT NULL,
    made_at BIGINT NOT NULL
);
CREATE INDEX correction_by_reading ON correction (meter, time);
