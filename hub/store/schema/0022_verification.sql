-- When a meter was last verified (a year or a day), how it measures, and its seals' numbers.
ALTER TABLE meter ADD COLUMN verified TEXT;
ALTER TABLE meter ADD COLUMN construction TEXT;
ALTER TABLE meter ADD COLUMN seal TEXT;
