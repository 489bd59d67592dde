"""Reading and writing ELAN's annotation files (.eaf).

An annotation either names two time slots, or refers to an annotation of its tier's parent and has
that one's times. Slots count milliseconds. Those inside a subdivided annotation may have no time.
"""

import mimetypes
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from senone.corpus.utterance import Label, Points, Seconds, Tier
from senone.errors import InputError
from senone.files.notes import note
from senone.files.text import normalise, read_text

_SAVE_AGAIN = "Open it in ELAN and save it again, or restore it from a copy"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ROOT_ATTRIBUTES = {
    "AUTHOR": "",
    "DATE": "1970-01-01T00:00:00Z",  # required, and fixed so that a rerun writes the same bytes
    "FORMAT": "3.0",
    "VERSION": "3.0",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
}

_Span = tuple[Seconds, Seconds]


def read_elan(path: Path, audio: Path | None = None) -> list[Tier]:
    """Read every tier of an ELAN file, in order, without its empty annotations.

    Args:
        path: The file.
        audio: Its recording. If the file gives that an offset, the times are moved by it.
    """
    document = _document(path)
    offset = _offset(path, document, audio)
    slots = {
        slot.get("TIME_SLOT_ID"): _seconds(path, value) + offset
        for slot in document.iter("TIME_SLOT")
        if (value := slot.get("TIME_VALUE")) is not None
    }
    spans: dict[str | None, _Span] = {}
    for tier in document.iter("TIER"):
        spans |= _aligned_spans(tier, slots)
    parents = {
        reference.get("ANNOTATION_ID"): reference.get("ANNOTATION_REF")
        for reference in document.iter("REF_ANNOTATION")
    }
    tiers = []
    for tier in document.iter("TIER"):
        name = tier.get("TIER_ID", "").strip()
        texts: dict[_Span, list[str]] = {}  # the parts of a subdivision share their times
        for annotation in tier.iterfind("ANNOTATION/*"):
            if not (text := normalise(annotation.findtext("ANNOTATION_VALUE") or "").strip()):
                continue
            if span := _span_of(annotation.get("ANNOTATION_ID"), spans, parents):
                texts.setdefault(span, []).append(text)
            else:
                note("Ignored annotations that have no times", f"{text[:30]!r} in {path}")
        labels = [Label(*span, " ".join(texts[span])) for span in sorted(texts)]
        speaker, parent = tier.get("PARTICIPANT", "").strip(), tier.get("PARENT_REF", "").strip()
        tiers.append(Tier(name, labels, speaker, parent))
    return tiers


def _document(path: Path) -> Element:
    text = read_text(path).lstrip()
    if "<!DOCTYPE" in text:  # Its entities could expand without end.
        raise InputError(path, "has a DOCTYPE, which no ELAN file has", _SAVE_AGAIN)
    try:
        document = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        problem = f"is truncated or is not well-formed XML ({str(error).partition(':')[0]})"
        raise InputError(path, problem, _SAVE_AGAIN, error.position[0]) from None
    if document.tag != "ANNOTATION_DOCUMENT":
        raise InputError(path, "is not an ELAN file", _SAVE_AGAIN, 1)
    header = document.find("HEADER")
    if header is not None and (units := header.get("TIME_UNITS", "milliseconds")) != "milliseconds":
        raise InputError(path, f"counts time in {units[:40]}, not in milliseconds", _SAVE_AGAIN)
    return document


def _seconds(path: Path, milliseconds: str) -> Seconds:
    if not re.fullmatch(r"-?[0-9]{1,12}(\.[0-9]*)?", milliseconds):
        raise InputError(path, f"has {milliseconds[:40]!r}, which is not a time", _SAVE_AGAIN)
    return float(milliseconds) / 1000


def _offset(path: Path, document: Element, audio: Path | None) -> Seconds:
    """Where in the recording the annotations' time 0 lies."""
    media = list(document.iter("MEDIA_DESCRIPTOR"))
    named = [m for m in media if audio and m.get("MEDIA_URL", "").endswith(audio.name)] or media
    offset = _seconds(path, named[0].get("TIME_ORIGIN", "0")) if named else 0.0
    if offset:
        note("Moved ELAN's times by the offset that the file gives its recording", path)
    return offset


def _aligned_spans(tier: Element, slots: Mapping[str | None, Seconds]) -> dict[str | None, _Span]:
    """The times of a tier's own annotations. Those between two timed slots share that span."""
    spans: dict[str | None, _Span] = {}
    start, waiting = None, list[str | None]()
    for annotation in tier.iter("ALIGNABLE_ANNOTATION"):
        if (first := annotation.get("TIME_SLOT_REF1")) in slots:
            start, waiting = slots[first], []
        waiting.append(annotation.get("ANNOTATION_ID"))
        if (last := annotation.get("TIME_SLOT_REF2")) in slots:
            if start is not None:
                spans |= dict.fromkeys(waiting, (start, slots[last]))
            start, waiting = None, []
    return spans


def _span_of(
    key: str | None, spans: Mapping[str | None, _Span], parents: Mapping[str | None, str | None]
) -> _Span | None:
    """Follow references up to an annotation with times. A damaged file may have a loop of them."""
    seen = set()
    while key not in spans and key in parents and key not in seen:
        seen.add(key)
        key = parents[key]
    return spans.get(key)


def elan_text(tiers: Mapping[str, Sequence[Label]], audio: Path) -> str:
    """Format tiers as an ELAN file. Each is a tier of its own, with no parent.

    Args:
        tiers: The labels of each tier, in order of their starts. ELAN allows no overlap, so a label
            ends where the next one starts at the latest. One under a millisecond is left out, and
            a point lasts one.
        audio: The recording, which ELAN opens with the file.
    """
    document = Element("ANNOTATION_DOCUMENT", _ROOT_ATTRIBUTES)
    header = SubElement(document, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    kind = "audio/x-wav" if audio.suffix.lower() == ".wav" else mimetypes.guess_type(audio.name)[0]
    url = audio.absolute().as_uri()
    SubElement(header, "MEDIA_DESCRIPTOR", MEDIA_URL=url, MIME_TYPE=kind or "unknown")
    order = SubElement(document, "TIME_ORDER")
    times: list[int] = []  # each annotation has two slots of its own, so that it can be moved alone
    for name, labels in tiers.items():
        tier = SubElement(document, "TIER", LINGUISTIC_TYPE_REF="default-lt", TIER_ID=_xml(name))
        for start, end, text in _in_milliseconds(labels):
            times += start, end
            annotation = SubElement(
                SubElement(tier, "ANNOTATION"),
                "ALIGNABLE_ANNOTATION",
                ANNOTATION_ID=f"a{len(times) // 2}",
                TIME_SLOT_REF1=f"ts{len(times) - 1}",
                TIME_SLOT_REF2=f"ts{len(times)}",
            )
            SubElement(annotation, "ANNOTATION_VALUE").text = _xml(text)
    for number, time in sorted(enumerate(times, 1), key=lambda slot: slot[1]):
        SubElement(order, "TIME_SLOT", TIME_SLOT_ID=f"ts{number}", TIME_VALUE=str(time))
    SubElement(header, "PROPERTY", NAME="lastUsedAnnotationId").text = str(len(times) // 2)
    SubElement(
        document,
        "LINGUISTIC_TYPE",
        GRAPHIC_REFERENCES="false",
        LINGUISTIC_TYPE_ID="default-lt",
        TIME_ALIGNABLE="true",
    )
    ElementTree.indent(document, "    ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(document, "unicode")}\n'


def _in_milliseconds(labels: Sequence[Label]) -> list[tuple[int, int, str]]:
    starts = [max(0, round(1000 * label.start)) for label in labels]
    annotations = []
    for following, (start, label) in enumerate(zip(starts, labels, strict=True), 1):
        end = start + 1 if isinstance(labels, Points) else round(1000 * label.end)
        end = min([end, *starts[following : following + 1]])
        if end > start:
            annotations.append((start, end, label.name))
    return annotations


def _xml(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)
