-- The portal's forms that were sent, so that none does its work twice.
CREATE TABLE form_submission (
    -- A digest of who sent what where, keyed by a secret that only their browser has.
    fingerprint TEXT PRIMARY KEY,
    -- A digest of the id that the form was drawn with.
    form TEXT NOT NULL,
    -- Those of one queue run one at a time.
    queue TEXT,
    -- A digest of the stored values that the form showed. Null once they have been put back.
    started_from TEXT,
    -- running, done or failed.
    state TEXT NOT NULL,
    changed_at BIGINT NOT NULL,
    -- Encrypted by the browser's secret.
    reply BLOB
);
CREATE INDEX form_submission_by_time ON form_submission (changed_at);
CREATE INDEX form_submission_by_start ON form_submission (started_from);
CREATE INDEX form_submission_with_reply ON form_submission (changed_at) WHERE reply IS NOT NULL;

-- What was typed into a form whose session had ended, encrypted by the browser's secret.
CREATE TABLE unsent_form (
    form TEXT PRIMARY KEY,
    made_at BIGINT NOT NULL,
    size BIGINT NOT NULL,
    content BLOB NOT NULL
);
