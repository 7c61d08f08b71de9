-- A meter's own physical bounds. NULL stands for those of its medium and place.
ALTER TABLE meter ADD COLUMN plausible_min TEXT;
ALTER TABLE meter ADD COLUMN plausible_max TEXT;
