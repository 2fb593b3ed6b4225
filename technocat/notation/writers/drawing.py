"""MusicXML as pages of SVG, by Verovio."""

from __future__ import annotations

from copy import deepcopy
from pathlib import Path
from typing import Any, cast

from lxml import etree

from technocat.errors import OutputError
from technocat.notation.writers.musicxml_notes import UNSEEN_SLUR

_SVG, _HREF = "{http://www.w3.org/2000/svg}", "{http://www.w3.org/1999/xlink}href"
_RING = "M22 0a135 135 0 1 0 270 0a135 135 0 1 0-270 0zM45 0a112 112 0 1 1 224 0a112 112 0 1 1-224 0z"
_CROSS = "M60-79l176 176l18-18l-176-176zM60 79l18 18l176-176l-18-18z"
# Shapes that Verovio draws as other noteheads: outline, and the hole of a long note. A staff space is 250 units.
_SHAPES = {
    "triangle": ("M0 125H314L157-135z", "M70 85L157-60L244 85z"),
    "la": ("M0-110V110H314V-110z", "M30-70H284V70H30z"),
    "circle-x": (_RING + _CROSS, ""),
}
_HOLLOW_GLYPHS = ("E0A2", "E0A3")
_SPACER = (
    "<note><grace/><unpitched><display-step>B</display-step><display-octave>4</display-octave></unpitched>"
    "<type>quarter</type><stem>none</stem></note>"
)
_SPACER_ID, _SPACERS_A_SLIDE = "spacer-", 2


def drawn_pages(root: etree._Element, options: dict[str, Any]) -> list[str]:
    """Return each page as SVG. `root` is changed."""
    import verovio

    # The blank words that hide playback tempi from MuseScore would take up room here.
    for direction in root.findall(".//direction/direction-type[words=' ']/.."):
        next(direction.iterancestors()).remove(direction)
    for harmonic in list(root.iter("harmonic")):  # Verovio prints a second circle for it, although it is hidden
        next(harmonic.iterancestors()).remove(harmonic)
    _without_hints_for_goals(root)
    _with_room_for_slides(root)
    shapes = {}
    for head in root.iter("notehead"):
        if head.text in _SHAPES:
            shapes[next(head.iterancestors()).get("id", "")], head.text = head.text, "normal"
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit(False)
    toolkit.setResourcePath(str(Path(verovio.__file__).with_name("data")))  # its default holds for one thread only
    toolkit.setOptions({"xmlIdSeed": 1, "footer": "none", "svgViewBox": True, **options})
    if not toolkit.loadData(etree.tostring(root, encoding="unicode")):
        raise OutputError("Verovio could not engrave the score")
    return [_with_shapes(toolkit.renderToSVG(page), shapes) for page in range(1, toolkit.getPageCount() + 1)]


def _without_hints_for_goals(root: etree._Element) -> None:
    """Take out what makes MuseScore keep a slide's small note with the note before. Verovio would draw some of it."""
    goals = "//note[grace/@steal-time-previous][preceding-sibling::*[1][self::backup]]"
    unseen = "//note[@print-spacing='no']"
    hints = f"{unseen} | ({unseen} | {goals})/preceding-sibling::*[1] | {goals}/following-sibling::*[1]"
    for hint in cast(list[etree._Element], root.xpath(f"{hints} | //slur[@number={UNSEEN_SLUR}]")):
        next(hint.iterancestors()).remove(hint)


def _with_room_for_slides(root: etree._Element) -> None:
    """Verovio leaves no room for a glissando's line, so grace notes stand where it runs. They are not printed."""
    for number, note in enumerate(root.findall(".//note/notations/slide[@type='stop']/../..")):
        for place in range(_SPACERS_A_SLIDE):
            spacer = etree.fromstring(_SPACER)
            spacer.set("id", f"{_SPACER_ID}{number}-{place}")
            spacer.extend(deepcopy(child) for child in note if child.tag in ("voice", "staff"))
            note.addprevious(spacer)


def _with_shapes(svg: str, shapes: dict[str, str]) -> str:
    page = etree.fromstring(svg.encode(), etree.XMLParser(remove_blank_text=True, huge_tree=True))
    for spacer in [group for group in page.iter(f"{_SVG}g") if group.get("id", "").startswith(_SPACER_ID)]:
        next(spacer.iterancestors()).remove(spacer)
    definitions = next(page.iter(f"{_SVG}defs"))
    glyphs = {glyph.get("id"): glyph for glyph in definitions}
    for note in page.iter(f"{_SVG}g"):
        shape = shapes.get(note.get("id", "none"))
        for use in note.iterfind(f"{_SVG}g[@class='notehead']/{_SVG}use") if shape else ():
            plain = use.get(_HREF, "")[1:]
            if not shape or not plain.startswith("E0A"):  # the brackets of a ghost note
                continue
            name = f"{plain}-{shape}"
            if name not in glyphs:
                glyphs[name] = deepcopy(glyphs[plain])
                glyphs[name].set("id", name)
                outline, hole = _SHAPES[shape]
                glyphs[name][0].set("d", outline + hole * plain.startswith(_HOLLOW_GLYPHS))
                definitions.append(glyphs[name])
            use.set(_HREF, f"#{name}")
    return etree.tostring(page, encoding="unicode")
