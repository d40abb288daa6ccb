"""Shows Groundlink's readers and TLE writer to the gpconf conformance kit."""

from gpconf.tle import omm_fields_from_record

from groundlink.elements import parse_elements
from groundlink.elements.alpha5 import decode_catalog_field, encode_catalog_field
from groundlink.elements.model import OMM_KEYWORDS
from groundlink.elements.omm_fields import METADATA, parse_catalog_id, parse_ccsds_epoch, parse_omm
from groundlink.elements.tle_lines import full_year
from groundlink.elements.writing import tle_lines
from groundlink.files.source import Source


class Adapter:
    alpha5_decode = staticmethod(decode_catalog_field)
    alpha5_encode = staticmethod(encode_catalog_field)
    parse_epoch = staticmethod(parse_ccsds_epoch)
    parse_catalog_id = staticmethod(parse_catalog_id)

    def two_digit_year(self, digits):
        return full_year(int(digits))

    def parse(self, raw, fmt):
        """`fmt` goes unused: the format is found by content."""
        found, lines = parse_elements(Source("input", raw)), raw.decode().splitlines()
        records = [{"_adapter": {"refusals": True}}]
        for elements in found.sets:
            # Only what the file gave. A set with any other metadata is never accepted.
            given = {k: v for k, v in elements.model_dump(exclude_unset=True).items() if v != ""}
            fields = dict.fromkeys(OMM_KEYWORDS.values()) | given
            fields |= {key: usual[0] for key, usual in METADATA.items()}
            records.append({key.lower(): value for key, value in fields.items()})
        for problem in found.problems:
            number = problem.cause.removeprefix("set '").split()[0].strip("'")
            named_line = lines[problem.line - 1]
            records.append(
                {"_refused": problem.cause, "_field": number, "_input": named_line[-80:]}
            )
        return records

    def write_tle(self, record):
        return tle_lines(parse_omm(omm_fields_from_record(record)))
