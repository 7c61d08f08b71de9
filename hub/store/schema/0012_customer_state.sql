-- What plugins keep for a customer. It is exported and erased with the customer's other data.
CREATE TABLE customer_state (
    customer BIGINT NOT NULL REFERENCES customer,
    -- The id of the one whom it is about, or empty.
    occupant TEXT NOT NULL,
    owner TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (customer, occupant, owner, key)
) WITHOUT ROWID;

-- A value about a device is the customer's while no other has a meter on that device.
ALTER TABLE state ADD COLUMN device TEXT;

-- Version 0.1.0 had the customer's number in these keys, as in "taken 1 DIGEST".
INSERT INTO customer_state (customer, occupant, owner, key, value)
SELECT number, '', owner, word || ' ' || substr(key, length(word || ' ' || number) + 2), value
FROM state
JOIN (SELECT 'csv_import' AS plugin, 'taken' AS word UNION SELECT 'rules_cz', 'monthly') AS moved
    ON owner = plugin
JOIN customer ON substr(key, 1, length(word || ' ' || number) + 1) = word || ' ' || number || ' ';
DELETE FROM state
WHERE (owner = 'csv_import' AND substr(key, 1, 6) = 'taken ')
    OR (owner = 'rules_cz' AND substr(key, 1, 8) = 'monthly ');

-- These keys are "ID", "ID YYYY-MM" and "ID DAY", with a day of five digits.
UPDATE state SET device = 'sigfox:' || key WHERE owner IN ('sigfox.devices', 'sigfox.downlinks');
UPDATE state SET device = 'sigfox:' || substr(key, 1, length(key) - 8) WHERE owner = 'sigfox.counts';
UPDATE state SET device = 'sigfox:' || substr(key, 1, length(key) - 6) WHERE owner = 'sigfox.frames';
