-- What a unit is used as. NULL is a flat.
ALTER TABLE place ADD COLUMN "use" TEXT;

ALTER TABLE occupant ADD COLUMN role TEXT NOT NULL DEFAULT 'payer';
ALTER TABLE occupant ADD COLUMN billed_with TEXT;
ALTER TABLE occupant ADD COLUMN phone TEXT;
ALTER TABLE occupant ADD COLUMN company_number TEXT;
ALTER TABLE occupant ADD COLUMN tax_number TEXT;
ALTER TABLE occupant ADD COLUMN bank_account TEXT;
ALTER TABLE occupant ADD COLUMN variable_symbol TEXT;
ALTER TABLE occupant ADD COLUMN delivery TEXT;
