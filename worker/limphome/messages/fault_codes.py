"""One spelling for each fault code, so that a feed's code finds its row in `faults.csv`."""

import re
import unicodedata

_GAP = r"[\s_:=#.,;/|()-]*"
_J1939 = re.compile(
    rf"(?:J1939{_GAP})?(?:SPN{_GAP})?(?P<spn>\d{{1,6}})"
    rf"(?:(?:{_GAP}FMI{_GAP}|[\s_:.,;/|-]+)(?P<fmi>\d{{1,2}}|\*)\)?)?",
    re.ASCII,
)
_FMI_FIRST = re.compile(rf"FMI{_GAP}(?P<fmi>\d{{1,2}}){_GAP}SPN{_GAP}(?P<spn>\d{{1,6}})", re.ASCII)
_OBD = re.compile(rf"(?:(?:DTC|OBD(?:{_GAP}(?:II|2))?){_GAP})?([PCBU])[\s_-]?([0-3][0-9A-F]{{3}})", re.ASCII)
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")


def canonical_code(text: str) -> str:
    """`SPN 110 FMI 0`, `SPN 110`, `P0217` or `ENGINE_OIL`, from any usual spelling of them."""
    text = unicodedata.normalize("NFKC", text).strip()
    code = re.sub(r"\s+", " ", text).upper().replace("–", "-")
    if j1939 := _J1939.fullmatch(code) or _FMI_FIRST.fullmatch(code):
        spn = f"SPN {int(j1939['spn'])}"
        return spn if j1939["fmi"] in (None, "*") else f"{spn} FMI {int(j1939['fmi'])}"
    if obd := _OBD.fullmatch(code):
        return obd[1] + obd[2]
    return "_".join(re.findall(r"[^\W_]+", _WORD_START.sub(" ", text).upper())) or code
