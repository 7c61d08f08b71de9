-- 1 for mail to an occupant's own address, which follows that address until it is sent.
ALTER TABLE outbox ADD COLUMN own_address INTEGER NOT NULL DEFAULT 0;
UPDATE outbox SET own_address = 1
    WHERE occupant IS NOT NULL AND state <> 'sent' AND purpose IN ('statement', 'monthly');
CREATE INDEX outbox_by_occupant ON outbox (customer, occupant);
