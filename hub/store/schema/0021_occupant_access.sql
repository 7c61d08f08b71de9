-- A login's rights beyond those in its own row: at another customer, or as another occupant.
CREATE TABLE account_grant (
    account BIGINT NOT NULL REFERENCES account ON DELETE CASCADE,
    customer TEXT NOT NULL,
    buildings TEXT,
    occupant TEXT,
    can_edit INTEGER NOT NULL
);
CREATE INDEX account_grant_by_account ON account_grant (account);
CREATE INDEX account_grant_by_customer ON account_grant (customer, occupant);
CREATE INDEX account_by_customer ON account (customer, occupant);

-- The one customer that a token is for. NULL is all of its user's.
ALTER TABLE token ADD COLUMN customer TEXT;

-- An occupant's open invitation to the portal.
CREATE TABLE invitation (
    customer BIGINT NOT NULL REFERENCES customer,
    occupant TEXT NOT NULL,
    -- email or paper.
    channel TEXT NOT NULL,
    -- Of its code. A mail has none until it leaves.
    digest TEXT UNIQUE,
    created BIGINT NOT NULL,
    expires BIGINT NOT NULL,
    PRIMARY KEY (customer, occupant)
);

-- The record of delivery: what an occupant was told of, how and when.
CREATE TABLE occupant_notice (
    customer BIGINT NOT NULL REFERENCES customer,
    occupant TEXT NOT NULL,
    -- The word portal for an invitation, or the YYYY-MM of the monthly information.
    topic TEXT NOT NULL,
    -- email, paper, or portal for an invitation that was accepted.
    channel TEXT NOT NULL,
    time BIGINT NOT NULL
);
CREATE INDEX occupant_notice_by_occupant ON occupant_notice (customer, occupant, topic);

-- The id of a deleted occupant. The runs up to this one are not those of whoever has the id now.
CREATE TABLE former_occupant (
    customer BIGINT NOT NULL REFERENCES customer,
    id TEXT NOT NULL,
    run BIGINT NOT NULL,
    PRIMARY KEY (customer, id)
);

-- The buildings whose monthly information is published by itself, from this YYYY-MM on.
CREATE TABLE monthly_schedule (
    customer BIGINT NOT NULL REFERENCES customer,
    building TEXT NOT NULL,
    first_month TEXT NOT NULL,
    PRIMARY KEY (customer, building)
);

CREATE TABLE monthly_publication (
    customer BIGINT NOT NULL REFERENCES customer,
    building TEXT NOT NULL,
    month TEXT NOT NULL,
    time BIGINT NOT NULL,
    PRIMARY KEY (customer, building, month)
);
