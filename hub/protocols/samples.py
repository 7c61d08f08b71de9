"""Testing device descriptions against their own samples."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from hub.model.errors import Problem
from hub.model.text import shown
from hub.protocols.catalogue import Catalogue, files_at
from hub.protocols.decoder import Decoder
from hub.protocols.descriptions import Description, Sample
from hub.protocols.registers import RegisterSample
from hub.protocols.values import Decoded, DecodeError


def sample_faults(catalogue: Catalogue, source: Path) -> Iterator[Problem]:
    """Where the samples in one of a catalogue's folders or files do not give what they say."""
    for path in files_at(source):
        if path.stem not in catalogue:
            continue
        description = catalogue.named(path.stem)
        # Its own, so that no other file's sample teaches it a compact frame's layout.
        decoder = Decoder(catalogue)
        for number, sample in enumerate(samples_of(description), 1):
            try:
                faults = list(_differences(_decoded(decoder, description, sample), sample))
            except DecodeError as error:
                faults = [str(error)]
            yield from (Problem(str(path), None, f"sample[{number}]: {one}") for one in faults)


def samples_of(description: Description) -> tuple[Sample | RegisterSample, ...]:
    return description.registers.samples if description.registers else description.samples


def _decoded(
    decoder: Decoder, description: Description, sample: Sample | RegisterSample
) -> Decoded:
    if isinstance(sample, RegisterSample):
        assert description.registers is not None
        return description.registers.decode(sample.blocks)
    if description.protocol != "mbus":
        return decoder.decode_payload(sample.data, description.name, sample.port)
    # With a match, the header alone must lead here, as it will for a meter's own telegrams.
    model = None if description.matches else description.name
    result = decoder.decode(sample.data, sample.key, model, trusted=True)
    if result.model != description.name:
        taker = f"'{result.model}'" if result.model else "no description"
        raise DecodeError("unknown_model", f"its header leads to {taker}; see [[match]]")
    return result


def _differences(result: Decoded, sample: Sample | RegisterSample) -> Iterator[str]:
    for name, expected in sample.values.items():
        if (value := result.get(name)) is None:
            names = ", ".join(other.name for other in result.values) or "none"
            yield f"it gives no '{name}'; its values are {names}"
        # A float or a third cannot be written out, and the hub keeps six decimals.
        elif expected not in (value.number, Fraction(shown(value.number))):
            yield f"{name} is {shown(value.number):f}, not {shown(expected):f}"
    for name, time in sample.times.items() if isinstance(sample, Sample) else ():
        value = result.get(name)
        if (given := value.at.isoformat() if value and value.at else "no time") != time:
            yield f"{name} is as of {given}, not {time}"
    if result.flags != sample.flags:
        yield f"the flags are {sorted(result.flags)}, not {sorted(sample.flags)}"
