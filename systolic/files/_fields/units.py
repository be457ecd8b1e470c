"""Cells that name a unit, as instruments write them under the names of their columns."""

import re

_PREFIXES = "f|p|n|u|µ|μ|m|c|d|h|k|K|M|G|T"
_SYMBOLS = "s|S|m|g|V|v|A|W|Hz|Ω|Ω|F|H|J|N|Pa|K|C|T|L|l|Wh|Ah|VA|var|eV|bar|mol|rad|Sa|B|bps|lx|lm|Nm"
_WORDS = """
    second sec minute min hour hr h day week month year yr hertz rpm
    volt voltage ampere amp watt ohm farad henry joule coulomb siemens tesla gauss
    meter metre inch in foot feet ft mile mph gram lb newton pascal psi atm torr mmhg liter litre
    kelvin celsius fahrenheit degree deg degc degf radian percent ppm ppb usd eur gbp
    sample sequence index point count cycle tick bit byte lsb code unit value raw adc a.u. au arb
"""
_ONE_UNIT = rf"""
    (?: (?:{_PREFIXES})? (?:{_SYMBOLS}) (?: rms | pp | pk | dc | ac | DC | AC )?
      | (?i: (?:pico|nano|micro|milli|centi|kilo|mega|giga)? (?:{"|".join(map(re.escape, _WORDS.split()))}) s? )
      | (?i: [mun]sec | [kmg]?hz | db\w{{0,3}} )
      | FS | [°º][CF]? | % | [$€£]
    )
    (?: \^?-?[1-4] | [⁻¹²³]+ )?
"""
_UNIT = re.compile(
    rf"""
      (?: 1/ )? {_ONE_UNIT} (?: [ ]?[/·*][ ]?√?{_ONE_UNIT} | [ ]{_ONE_UNIT} ){{0,3}}
    | \( [^\d()] [^()]* \) | \[ [^\d\[\]] [^\[\]]* \]       # any word in brackets
    | [(\[] 1/\w+ [)\]]
    """,
    re.VERBOSE,
)
_LONGEST_UNIT = 30


def is_unit(cell: str) -> bool:
    """Whether a cell is like V, Volt, m/s², dBm or (ms)."""
    return len(cell) <= _LONGEST_UNIT and bool(_UNIT.fullmatch(cell))
