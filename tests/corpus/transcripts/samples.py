"""One short conversation in each format, and a writer of ELAN files."""

from xml.sax.saxutils import escape, quoteattr


def eaf(tiers, *, media=""):
    """`tiers` has (attributes, annotations) for each tier.

    An annotation is (start, end, text) in seconds, of which a time may be None. On a tier of
    references it is (index of the annotation on the parent tier, text).
    """
    slots, body, ids = [], [], {}
    for attributes, annotations in tiers:
        stated = " ".join(f"{key}={quoteattr(value)}" for key, value in attributes.items())
        body.append(f"<TIER {stated}>")
        for index, (*place, text) in enumerate(annotations):
            own = ids[attributes["TIER_ID"], index] = f"a{len(ids)}"
            if len(place) == 1:
                kind, link = "REF", f'ANNOTATION_REF="{ids[attributes["PARENT_REF"], place[0]]}"'
            else:
                kind = "ALIGNABLE"
                link = f'TIME_SLOT_REF1="t{len(slots)}" TIME_SLOT_REF2="t{len(slots) + 1}"'
                slots += ["" if t is None else f' TIME_VALUE="{round(1000 * t)}"' for t in place]
            body.append(
                f'<ANNOTATION><{kind}_ANNOTATION ANNOTATION_ID="{own}" {link}><ANNOTATION_VALUE>'
                f"{escape(text)}</ANNOTATION_VALUE></{kind}_ANNOTATION></ANNOTATION>"
            )
        body.append("</TIER>")
    order = [f'<TIME_SLOT TIME_SLOT_ID="t{n}"{value}/>' for n, value in enumerate(slots)]
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<ANNOTATION_DOCUMENT FORMAT="3.0">']
    lines += [f'<HEADER TIME_UNITS="milliseconds">{media}</HEADER>', "<TIME_ORDER>", *order]
    return "\n".join([*lines, "</TIME_ORDER>", *body, "</ANNOTATION_DOCUMENT>", ""])


TALK = [
    ("Ben", 0.25, 1.5, "one two"),
    ("Anna", 1.25, 2.0, "three"),
    ("Ben", 2.125, 3.0, "four five"),
]

SAMPLES = {
    "talk.eaf": eaf(
        [
            (
                {"TIER_ID": "b", "PARTICIPANT": "Ben"},
                [(0.25, 1.5, "one two"), (2.125, 3, "four five")],
            ),
            ({"TIER_ID": "French", "PARENT_REF": "b"}, [(0, "un deux"), (1, "quatre cinq")]),
            ({"TIER_ID": "Anna"}, [(1.25, 2, "three"), (2, 2.5, "")]),
            ({"TIER_ID": "x", "LINGUISTIC_TYPE_REF": "gesture"}, [(0, 1, "nods")]),
        ]
    ),
    "talk.txt": (
        'ID\tName\tStart\tEnd\tText\n1\tBen\t0.25\t1.5\t"one, ((two))"\n'
        "MB\tAnna\t1,25\t2\t+three {LG}\nstyle\t\t0\t3\tcareful\n"
        "1\tBen\t00:00:02.125\t3\tfour five\n"
    ),
    "talk.cha": (
        "@UTF8\n@Begin\n@Participants:\tBen Target_Child, Anna Mother\n"
        "@ID:\teng|x|Ben|5;06.|male|||Target_Child|||\n"
        "*Ben:\t<one [: on]> [//] (.) t:wo@n . \x15250_1500\x15\n%mor:\tnum|one\n\tnum|two\n"
        "*Anna:\t0is three &=laughs +... \x151250_2000\x15\n*Anna:\t0 . \x152000_2100\x15\n"
        "*Ben:\tfour\n\tfive(s) ? \x152125_3000\x15\n@End\n"
    ),
    "talk.en.srt": (
        "1\n00:00:00,250 --> 00:00:01,500\nBen: <i>one</i>\ntwo\n\n"
        "2\n00:00:01,250 --> 00:00:02,000\n{\\an8}- Anna: three\n"
        "3\n00:00:02,125 --> 00:00:03,000\nBen: four five"
    ),
    "talk.vtt": (
        "WEBVTT\nKind: captions\n\nNOTE not\nspeech\n\nfirst\n00:00.250 --> 00:01.500 line:0\n"
        "<v Ben>one&nbsp;<00:01.000>two</v>\n\n00:01.250 --> 00:02.000\n<v.loud Anna>three\n\n"
        "00:00:02.125 --> 00:00:03.000\n<v Ben><b>four</b> five\n"
    ),
}
