"""`make surface`: record what has been added to the public surface, and rewrite the reference."""

import sys

import click

from tests.surface import promises, reference


@click.command()
@click.option("--unreleased", is_flag=True, help="Also drop promises that no release has made.")
def refresh(unreleased):
    now = promises.present()
    if not unreleased and (broken := promises.broken(promises.recorded(), now)):
        sys.exit("\n".join(["This would break programs written against the hub:", *broken]))
    promises.SNAPSHOT.write_text("".join(f"{line}\n" for line in sorted(now)), encoding="utf-8")
    reference.PAGE.write_text(reference.page(), encoding="utf-8")


if __name__ == "__main__":
    refresh()
