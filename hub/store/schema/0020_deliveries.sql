-- How each payer got their statement. It outlasts the outbox, which is pruned.
CREATE TABLE delivery (
    customer BIGINT NOT NULL REFERENCES customer,
    run BIGINT NOT NULL REFERENCES run,
    payer TEXT NOT NULL,
    way TEXT NOT NULL,
    -- Mail has the time at which it was sent, and every other way a day.
    day TEXT,
    mailed_at BIGINT,
    recorded_by TEXT,
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    UNIQUE (run, payer)
);

-- Payers' objections to statements, and their requests for documents.
CREATE TABLE objection (
    customer BIGINT NOT NULL REFERENCES customer,
    run BIGINT NOT NULL REFERENCES run,
    payer TEXT NOT NULL,
    kind TEXT NOT NULL,
    received TEXT NOT NULL,
    text TEXT NOT NULL,
    recorded_by TEXT NOT NULL,
    answered TEXT,
    answer TEXT,
    answered_by TEXT,
    answer_way TEXT,
    corrected_by BIGINT,
    -- The answer's item in the outbox, which may be gone.
    mail BIGINT,
    number INTEGER PRIMARY KEY AUTOINCREMENT
);
CREATE INDEX objection_by_run ON objection (customer, run);

-- The statements that have been mailed. An item's key ends with its run's number: ...,"12"]
INSERT INTO delivery (customer, run, payer, way, mailed_at)
SELECT run.customer, run.number, sent.occupant, 'mail', min(sent.tried)
FROM (
    SELECT customer, occupant, tried, substr(head, length(rtrim(head, '0123456789')) + 1) AS digits
    FROM (
        SELECT customer, occupant, tried, substr(once, 1, length(once) - 2) AS head FROM outbox
        WHERE purpose = 'statement' AND state = 'sent' AND once IS NOT NULL
            AND occupant IS NOT NULL AND tried IS NOT NULL
    ) AS mailed
) AS sent
JOIN run ON run.number = CAST('0' || substr(sent.digits, 1, 18) AS BIGINT)
JOIN customer ON customer.number = run.customer AND customer.id = sent.customer
WHERE run.issued_at IS NOT NULL
GROUP BY run.customer, run.number, sent.occupant
ORDER BY run.number, sent.occupant;
