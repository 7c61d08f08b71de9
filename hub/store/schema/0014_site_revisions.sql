-- The customer's revision at the last change of a 'building' or of a 'device', so that a running
-- hub reads only those anew. One with no row has not changed since this table was made.
CREATE TABLE site_revision (
    customer BIGINT NOT NULL REFERENCES customer,
    kind TEXT NOT NULL,
    id TEXT NOT NULL,
    revision BIGINT NOT NULL,
    PRIMARY KEY (customer, kind, id)
) WITHOUT ROWID;
CREATE INDEX site_revision_of_devices ON site_revision (customer, revision) WHERE kind = 'device';

CREATE INDEX place_by_kind ON place (kind, customer, id, valid_from, name, timezone);

-- Which buildings name a sensor.
CREATE INDEX place_by_outdoor ON place (customer, outdoor) WHERE outdoor IS NOT NULL;
CREATE INDEX place_by_outdoor_backup ON place (customer, outdoor_backup)
    WHERE outdoor_backup IS NOT NULL;
CREATE INDEX place_by_heating_meter ON place (customer, heating_meter)
    WHERE heating_meter IS NOT NULL;

-- Meters by a number in another party's file, which may lack separators and leading zeros.
-- The second space in each is a no-break space.
CREATE INDEX meter_by_serial ON meter (customer, ltrim(replace(replace(replace(replace(replace(
    lower(serial),
    ' ', ''), ' ', ''), '.', ''), ':', ''), '-', ''), '0')) WHERE serial IS NOT NULL;
CREATE INDEX meter_by_address ON meter (customer, ltrim(replace(replace(replace(replace(replace(
    ltrim(lower(device), 'abcdefghijklmnopqrstuvwxyz0123456789_-'),
    ' ', ''), ' ', ''), '.', ''), ':', ''), '-', ''), '0')) WHERE device IS NOT NULL;

CREATE INDEX swap_by_new_meter ON swap (new_meter);
