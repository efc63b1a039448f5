"""What a column's title says that it holds, and the patterns that pick columns by their titles."""

import fnmatch
import re
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from rcof.channels.axis_names import named_axes
from rcof.channels.readers.cells import AmbiguousError, shortened


class Quantity(Enum):
    """By the words that name it. Of several in one title, the first here counts."""

    OTHER = """delay delays dly tau toa tof rtt aoa aod azimuth az elevation zenith arrival
        departure doppler std stddev deviation var variance noise rsrq temp temperature humidity
        pressure battery speed velocity"""
    REAL = "re real"
    IMAGINARY = "im imag imaginary"
    PHASE = "phase phases phi pha ph arg φ"
    AMPLITUDE = "mag magnitude abs amp ampl amplitude modulus"
    LOSS = "loss pathloss pl attenuation"
    POWER = "power pwr pow"
    STRENGTH = "rss rssi rsrp level signal strength"
    SNR = "snr sinr"
    GAIN = "gain pathgain"
    ANGLE = "angle ang theta θ"  # a phase, if it stands beside an amplitude or a gain
    NONE = ""


_WORDS = {quantity: frozenset(quantity.value.split()) for quantity in Quantity}
_UNITS = dict.fromkeys(["db", "dbm", "dbw"], "dB") | dict.fromkeys(["lin", "linear"], "linear")
_UNITS |= dict.fromkeys(["deg", "degs", "degree", "degrees"], "degrees")
_UNITS |= dict.fromkeys(["rad", "rads", "radian", "radians"], "radians")
_UNITS |= dict.fromkeys(["mw", "watt", "watts"], "watts") | {"mrad": "milliradians"}
_UNITS |= dict.fromkeys(["cycle", "cycles", "turn", "turns"], "turns") | {"pi": "pi", "π": "pi"}
_COORDINATE = re.compile(r"(pos|loc)?([xyz])(pos|coord)?|(lat)(itude)?|(lo?ng?)|(long)itude")
_PLANES = {"x", "y"}, {"lat", "lon"}
_POSITION = re.compile(
    r"\w*position|pos|coord\w*|location|loc|height|alt(itude)?|floor|building|room|dist(ance)?"
    r"|(lat|long)itude|(east|north)ing|heading|direction|orientation"
)
_TIME = re.compile(r"(date)?time(stamp)?|date|epoch|utc|t")
_LABEL = re.compile(r"\w*id|index|idx|no|nr|num|number|label|name|point|rp|unnamed|scan")
_FILLERS = {"name", "label", "no", "number", "address", "in"}
_OTHER_AXES = {"row": "user", "col": "antenna", "column": "antenna", "mac": "ap", "pci": "ap"}
_ADDRESS = re.compile(r"([0-9a-f]{2}[:-]){5}[0-9a-f]{2}", re.IGNORECASE)
_BETWEEN_WORDS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_SHOWN, _MOST_PATTERNS = 8, 8


class Title(NamedTuple):
    text: str
    words: tuple[str, ...]  # and numbers
    quantity: Quantity
    unit: str

    @classmethod
    def of(cls, text: str) -> "Title":
        spaced = re.sub(
            r"dB[mW]?|\b[dD] [bB]m?\b", " db ", _ADDRESS.sub(lambda x: _as_number(x[0]), text[:200])
        )
        spaced = re.sub(r"^\|(.*)\|", r"abs \1", spaced).replace("°", " deg ").replace("∠", "arg ")
        spaced = _BETWEEN_WORDS.sub(" ", re.sub(r"mW\b|[(\[]W[)\]]|(?<=ower)_W\b", " mw", spaced))
        words = tuple(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))
        quantity = next((x for x in Quantity if _WORDS[x].intersection(words)), Quantity.NONE)
        units = [_UNITS[word] for word in words if word in _UNITS]
        unit = "pi" if "pi" in units else next(iter(units), "")
        if quantity is Quantity.NONE and unit in ("degrees", "radians"):
            quantity = Quantity.ANGLE
        return cls(text, words, quantity, unit)

    @property
    def kind(self) -> tuple[Quantity, str]:
        return self.quantity, self.unit

    @property
    def name(self) -> tuple[str, ...]:
        """Whose it is: the words that name neither the quantity nor its unit."""
        own = _WORDS[self.quantity] | _FILLERS
        return tuple(x for x in self.words if x not in own and x not in _UNITS)

    @property
    def stem(self) -> tuple[str, ...]:
        """The same for titles that differ only in their numbers."""
        return tuple("#" if word.isdigit() else word for word in self.words)

    @property
    def is_numbered(self) -> bool:
        return "#" in self.stem and self.words[0] != "unnamed"

    @property
    def is_time(self) -> bool:
        return not self.is_numbered and any(map(_TIME.fullmatch, self.words))

    @property
    def axis(self) -> str:
        """As a name in `axis_names`, if it could number the users, the antennas or the channels."""
        if self.is_numbered or self.kind != (Quantity.NONE, "") or self.is_position:
            return ""
        return "time" if self.is_time else axis_called(self.name)

    @property
    def is_position(self) -> bool:
        """A title such as pos1 may head the gains of a place, and dist1 may not."""
        if self.quantity not in (Quantity.NONE, Quantity.ANGLE):
            return False
        if self.is_numbered:
            return bool({"dist", "distance"} & set(self.words))
        return any(map(_POSITION.fullmatch, self.words))

    @property
    def is_label(self) -> bool:
        plain = self.kind == (Quantity.NONE, "") and not self.is_numbered
        return plain and bool(self.axis or any(map(_LABEL.fullmatch, self.words)))


def _as_number(address: str) -> str:
    return f" {int(re.sub('[:-]', '', address), 16)} "


def axis_called(words: Sequence[str]) -> str:
    name = " ".join(word for word in words if not word.isdigit())
    name = _OTHER_AXES.get(name, name)
    if named_axes([name]) == "?":  # as in tx_user
        name = re.sub(r"^[rt]x ", "", name)
    return name if named_axes([name]) not in "?r" else ""


def coordinates_among(titles: Sequence[Title]) -> list[int]:
    """A letter such as x is a coordinate only if its partner stands there too."""
    letters = [_coordinate(title) for title in titles]
    has_plane = any(plane <= set(letters) for plane in _PLANES)
    return [place for place, letter in enumerate(letters) if has_plane and letter]


def _coordinate(title: Title) -> str:
    if title.quantity not in (Quantity.NONE, Quantity.ANGLE):
        return ""
    found = next(filter(None, map(_COORDINATE.fullmatch, title.words)), None)
    return "" if not found else found[2] or found[4] or "lon"


def are_telling(texts: Sequence[str]) -> bool:
    """Whether these titles would make a table more than a plain matrix."""
    titles = list(map(Title.of, texts))
    held, sides = {x.quantity for x in titles}, named_axes([x.axis for x in titles if x.axis])
    polar = {Quantity.PHASE, Quantity.ANGLE} & held and {Quantity.AMPLITUDE, Quantity.GAIN} & held
    cartesian = {Quantity.REAL, Quantity.IMAGINARY} <= held
    return bool(polar or cartesian or coordinates_among(titles) or {"u", "a"} <= set(sides))


def picked(wanted: Sequence[str], texts: Sequence[str]) -> list[int]:
    """The places of these titles, patterns, or numbers and ranges that count from 1; in turn."""
    places: dict[str, list[int]] = {}
    for place, text in enumerate(texts):
        places.setdefault(_plain(text), []).append(place)
    if len(wanted) == 1 and _plain(wanted[0]) not in places:
        wanted = [part for part in wanted[0].split(",") if part.strip()] or wanted
    found: list[int] = []
    for name in map(_plain, wanted):
        own = places.get(name) or _matching(name, texts)
        if not own and (span := re.fullmatch(r"(\d{1,7})(?::(\d{1,7}))?", name)):
            first, last = int(span[1]), int(span[2] or span[1])
            own = list(range(first - 1, last)) if 0 < first <= last <= len(texts) else []
        if not own:
            hint = f" Did you mean '*{name}*'?" if _matching(f"*{name}*", texts) else ""
            held = listed(texts) if any(texts) else f"untitled, and numbered 1 to {len(texts)}"
            raise AmbiguousError(f"--columns {name!r} fits no column.{hint} They are {held}")
        found += own
    return list(dict.fromkeys(found))


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())


def _matching(pattern: str, texts: Sequence[str]) -> list[int]:
    """Brackets stand for themselves, as they do around a unit."""
    fits = re.compile(fnmatch.translate(pattern.replace("[", "[[]"))).match
    return [place for place, text in enumerate(texts) if fits(_plain(text))]


def pattern_for(places: Sequence[int], texts: Sequence[str]) -> str:
    """For `--columns`: a short one that picks just these."""
    own = [texts[place].replace(",", "?") for place in places]
    stems = list(dict.fromkeys(re.sub(r"\d+", "*", _ADDRESS.sub("*", text)) for text in own))
    words = [f"*{word}*" for word in re.findall(r"[^\W\d_]{2,}", own[0])[:_MOST_PATTERNS]]
    short = [",".join(stems)] if len(stems) <= _MOST_PATTERNS else []
    for pattern in [*short, *words] if len(own) > 1 else []:
        if sorted(picked([pattern], texts)) == sorted(places):
            return pattern
    return ",".join(dict.fromkeys(own))


def listed(texts: Sequence[str]) -> str:
    shown = ", ".join(repr(shortened(text)) for text in texts[:_SHOWN])
    return shown + (f" and {len(texts) - _SHOWN:,} more" if len(texts) > _SHOWN else "")
