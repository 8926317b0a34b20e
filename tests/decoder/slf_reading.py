"""A reader of HTK's lattices that shares no code with the writer."""

import re


def best_slf_path(text):
    """The header's fields, the best path's score, and its words with the times of their ends."""
    lines = [dict(field.split("=", 1) for field in line.split()) for line in text.splitlines()]
    times = [float(line["t"]) for line in lines if "I" in line]
    links = [line for line in lines if "J" in line]
    header = {k: v for line in lines if not {"I", "J"} & {*line} for k, v in line.items()}
    assert (int(header["N"]), int(header["L"])) == (len(times), len(links))
    best = {0: (0.0, [])}
    for link in sorted(links, key=lambda link: int(link["E"])):
        (score, said), end = best[int(link["S"])], int(link["E"])
        score += float(link["a"]) + float(header["lmscale"]) * float(link["l"]) + float(link["r"])
        if link["W"] != "!NULL":
            score += float(header["wdpenalty"])
            said = [*said, (_unescaped(link["W"]), times[end])]
        best[end] = max(best.get(end, (score, said)), (score, said))
    return header, *best[len(times) - 1]


def _unescaped(word):
    def plain(escape):
        return bytes([int(escape[1], 8)]) if len(escape[1]) == 3 else escape[1]

    return "" if word == '""' else re.sub(rb"\\([0-3][0-7]{2}|.)", plain, word.encode()).decode()
