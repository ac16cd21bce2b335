"""The days of the week in several languages, without their accents."""

from collections.abc import Collection

from limphome.site.tables.cells import DAY_NAMES

OSM_DAYS = tuple(name[:2].title() for name in DAY_NAMES)
_OTHER_LANGUAGES = [
    names.split()
    for names in (
        "montag dienstag mittwoch donnerstag freitag samstag sonntag",
        "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
        "mandag tisdag onsdag torsdag fredag lordag sondag",
        "mandag tirsdag onsdag torsdag fredag lordag sondag",
        "lundi mardi mercredi jeudi vendredi samedi dimanche",
        "lunes martes miercoles jueves viernes sabado domingo",
        "lunedi martedi mercoledi giovedi venerdi sabato domenica",
        "segunda terca quarta quinta sexta sabado domingo",
        "poniedzialek wtorek sroda czwartek piatek sobota niedziela",
    )
]


def days_named(words: Collection[str]) -> dict[str, str] | None:
    """Each word's day, such as `Mo`. None unless all are of one language and mean the same in any.

    `Di` is Tuesday in German and Sunday in French, so it depends on the words beside it.
    """
    if (english := _in_language(words, DAY_NAMES)) is not None:
        return english
    if any(len(word) == 1 for word in words):
        return None  # `M-S` is far likelier to be unclear English than clear Swedish
    readings = [days for names in _OTHER_LANGUAGES if (days := _in_language(words, names))]
    return readings[0] if readings and all(days == readings[0] for days in readings) else None


def _in_language(words: Collection[str], names: Collection[str]) -> dict[str, str] | None:
    days = {}
    for word in words:
        singular = word.removesuffix("s") if len(word) > 3 else word
        fitting = [day for day, name in zip(OSM_DAYS, names, strict=True) if name.startswith(singular)]
        if len(fitting) != 1:
            return None
        days[word] = fitting[0]
    return days
