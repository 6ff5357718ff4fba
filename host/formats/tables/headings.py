"""Tell which of a table's headings stand for the columns that a reader wants."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

# A remark after a heading that does not change what its cells mean. A time zone, a unit of length or °W would.
_HARMLESS = re.compile(
    r"""[\s_/]*[(\[]\s*(utc?|gmt|z|(decimal\s)?deg(rees?)?[\s_]*[ne]?|[°º]?\s*[ne]?|wgs\s?84|m[lwdb]|s|sec
        |yyyy.mm.dd.*|hh:mm:ss[.s]*)\s*[)\]]\s*$
    |[\s_/]+(utc|gmt|deg|degrees)\s*$""",
    re.IGNORECASE | re.VERBOSE,
)
_UNIT = re.compile(r"[(\[]?(k?m|s|sec|hz|deg(rees)?|°[ne]?|utc|units?|-+)[)\]]?", re.IGNORECASE)


def is_row_of_units(cells: Sequence[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    return len(filled) > 1 and all(map(_UNIT.fullmatch, filled))


def heading_key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.lower())


@dataclass(frozen=True)
class Columns:
    """The columns that a reader wants, and their other headings."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)  # as good as the column's own name
    fallbacks: Mapping[str, str] = field(default_factory=dict)  # the first serves if no better heading does
    repeated: Sequence[str] = ()  # if the header ends with these, a row may go on with more of the same

    def names(self, header: Sequence[str]) -> list[str | None]:
        """The column that each heading stands for."""
        spellings = {heading_key(name): name for name in (*self.required, *self.optional)}
        spellings |= {heading_key(alias): name for alias, name in self.aliases.items()}
        keys = [heading_key(heading) for heading in header]
        names = [spellings.get(key) for key in keys]
        plain = [heading_key(_HARMLESS.sub("", unicodedata.normalize("NFKC", heading))) for heading in header]
        for key, name in (*spellings.items(), *((heading_key(a), name) for a, name in self.fallbacks.items())):
            for place, own in enumerate(plain):
                if key in (own, keys[place]) and names[place] is None and name not in names:
                    names[place] = name
        return names

    def is_open_ended(self, header: Sequence[str]) -> bool:
        last = [heading_key(heading) for heading in header[-len(self.repeated) :]]
        return bool(self.repeated) and last == list(self.repeated)
