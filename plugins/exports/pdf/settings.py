"""[plugins.pdf_export] in hub.toml."""

from hub import DataPath, Settings


class PdfSettings(Settings):
    logo: DataPath | None = None
    """A PNG, JPEG or SVG picture for the letterhead."""

    templates: DataPath | None = None
    """A folder whose files replace the built-in ones. `cemhub pdf-templates` writes them out."""

    duplex: bool = False
    """Start every statement in statements.pdf on a new sheet, for printing on both sides."""

    payment_code: bool = True
    """Print a QR Platba code for arrears, where the provider has an account."""
