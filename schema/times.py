"""How the time of an earthquake is written in its table."""

_MONTH_AND_DAY = r"(?:0[13578]|1[02])-(?:0[1-9]|[12]\d|3[01])|(?:0[469]|11)-(?:0[1-9]|[12]\d|30)|02-(?:0[1-9]|[12]\d)"
# Old catalogs have 24:00, and 60 seconds where a time was rounded up.
_CLOCK = r"T(?:[01]\d|2[0-4])(?::[0-5]\d(?::(?:[0-5]\d|60)(?:\.\d+)?)?(?:[-+](?:0\d|1[0-4]):[0-5]\d)?)?"
#: A time as the table holds it. It is text, since a historical one may be only a year, or a year and a month.
TIME = rf"(?:\d{{4}}|-\d{{4,5}})(?:-(?:0[1-9]|1[0-2])|-(?:{_MONTH_AND_DAY})(?:{_CLOCK})?)?"
HOW_TO_WRITE_A_TIME = "write 1989-10-18T00:04:15, or as much of that as is known, such as 1356-10"
