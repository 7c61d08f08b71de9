-- What the hub has put right in a meter's readings or its row, and what it doubts there.
CREATE TABLE meter_note (
    number INTEGER PRIMARY KEY,
    meter BIGINT NOT NULL REFERENCES identity,
    code TEXT NOT NULL,
    first_time BIGINT NOT NULL,
    last_time BIGINT NOT NULL,
    -- JSON: the sentence for a person, and what the hub itself needs to know.
    text TEXT NOT NULL,
    detail TEXT NOT NULL,
    -- The rows of `correction` above this number came after it.
    after_correction BIGINT NOT NULL,
    made_at BIGINT NOT NULL
);
CREATE INDEX meter_note_by_meter ON meter_note (meter, code);
CREATE INDEX meter_note_by_code ON meter_note (code);

-- Version 0.1.0 misread some devices. The hub looks at these meters when it next opens the store.
INSERT INTO meter_note (meter, code, first_time, last_time, text, detail, after_correction, made_at)
SELECT number, 'repair-due', coalesce(min(first_heard), 0), coalesce(max(last_heard), 0), 'null',
    '{}', 0, 0
FROM meter LEFT JOIN device ON device.device = meter.device
WHERE kind = 'counter' AND meter.device IS NOT NULL
GROUP BY number ORDER BY number;
