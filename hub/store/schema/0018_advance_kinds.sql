-- An advance is paid or prescribed, and both may fall on one day. An empty service is a lump sum.
CREATE TABLE advance_of_kind (
    customer BIGINT NOT NULL REFERENCES customer,
    in_building TEXT NOT NULL,
    occupant TEXT NOT NULL,
    service TEXT NOT NULL,
    day TEXT NOT NULL,
    amount TEXT NOT NULL,
    kind TEXT NOT NULL DEFAULT 'paid',
    PRIMARY KEY (customer, occupant, service, day, kind)
);
INSERT INTO advance_of_kind (customer, in_building, occupant, service, day, amount)
SELECT customer, in_building, occupant, service, day, amount FROM advance;
DROP TABLE advance;
ALTER TABLE advance_of_kind RENAME TO advance;
CREATE INDEX advance_by_building ON advance (customer, in_building);
