"""`cemhub pdf-templates`."""

from pathlib import Path

import click

from hub import HubError, help_section

BUILT_IN = Path(__file__).parent / "templates"


@help_section("Billing")
@click.command("pdf-templates")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
def pdf_templates(folder: Path) -> None:
    """Write the built-in PDF templates to DIR, for editing."""
    templates = sorted(BUILT_IN.glob("*.typ"))
    if taken := [path.name for path in templates if (folder / path.name).exists()]:
        raise HubError(f"{folder / taken[0]} already exists; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path in templates:
        (folder / path.name).write_bytes(path.read_bytes())
    click.echo(
        f"Wrote {', '.join(path.name for path in templates)}. Keep those you change, and add to "
        f'hub.toml:\n\n[plugins.pdf_export]\ntemplates = "{folder.resolve().as_posix()}"'
    )
