-- An occupant's own reading, and what became of it. Its change has the meter and the time.
CREATE TABLE dial_reading (
    change BIGINT PRIMARY KEY REFERENCES meter_change,
    customer BIGINT NOT NULL REFERENCES customer,
    occupant TEXT NOT NULL,
    value TEXT NOT NULL,
    state TEXT NOT NULL,
    -- The change that accepted or rejected it, or 0.
    decision BIGINT NOT NULL
);
CREATE INDEX dial_reading_by_state ON dial_reading (customer, state);
CREATE INDEX dial_reading_by_occupant ON dial_reading (customer, occupant);
CREATE INDEX dial_reading_by_decision ON dial_reading (decision);
