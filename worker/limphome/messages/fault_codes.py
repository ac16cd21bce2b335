"""One spelling for each fault code, so that a feed's code finds its row in `faults.csv`."""

import re
import unicodedata

_GAP = r"[\s_:=#.,;/|()-]*"
_SPN = r"(?P<spn>\d{1,6})"
_BEFORE_FMI = rf"(?:{_GAP}FMI{_GAP}|[\s_:.,;/|-]+)"

# Such as `SPN 110 FMI 0`, `J1939 110-0`, `SPN 110 (FMI *)` or `110`.
_SPN_FIRST = re.compile(
    rf"(?:J1939{_GAP})?(?:SPN{_GAP})?{_SPN}(?:{_BEFORE_FMI}(?P<fmi>\d{{1,2}}|\*)\)?)?", re.ASCII
)
# Such as `FMI 0, SPN 110`.
_FMI_FIRST = re.compile(rf"FMI{_GAP}(?P<fmi>\d{{1,2}}){_GAP}SPN{_GAP}{_SPN}", re.ASCII)
# Such as `P0217`, `DTC P-0217` or `OBD-II: P0217`.
_OBD_PREFIX = rf"(?:DTC|OBD(?:{_GAP}(?:II|2))?){_GAP}"
_OBD = re.compile(rf"(?:{_OBD_PREFIX})?(?P<system>[PCBU])[\s_-]?(?P<number>[0-3][0-9A-F]{{3}})", re.ASCII)

_CAMEL_CASE_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_WORD = re.compile(r"[^\W_]+")


def canonical_code(text: str) -> str:
    """`SPN 110 FMI 0`, `SPN 110`, `P0217` or `ENGINE_OIL`, from any usual spelling of them."""
    text = unicodedata.normalize("NFKC", text).strip()
    code = re.sub(r"\s+", " ", text).upper().replace("–", "-")
    if j1939 := _SPN_FIRST.fullmatch(code) or _FMI_FIRST.fullmatch(code):
        spn = f"SPN {int(j1939['spn'])}"
        return spn if j1939["fmi"] in (None, "*") else f"{spn} FMI {int(j1939['fmi'])}"
    if obd := _OBD.fullmatch(code):
        return obd["system"] + obd["number"]
    words = _WORD.findall(_CAMEL_CASE_BOUNDARY.sub(" ", text).upper())
    return "_".join(words) or code
