"""What to enter in the Sigfox backend. The secret is never part of it."""

_VARIABLES = '"device": "{device}", "time": {time}, "data": "{data}", "seqNumber": {seqNumber}'
_AUTHORIZATION = "Authorization: Bearer SECRET"


def callback_templates(url: str) -> dict[str, dict[str, str]]:
    """The fields of each kind of callback, as the backend labels them."""

    def post(kind: str, more: str = "") -> dict[str, str]:
        return {
            "Type": kind,
            "Channel": "URL",
            "Url pattern": url,
            "HTTP method": "POST",
            "Header": _AUTHORIZATION,
            "Content type": "application/json",
            "Body": f"{{{_VARIABLES}{more}}}",
        }

    country = ', "countryCode": "{countryCode}"'
    query = "device={device}&time={time}&data={data}&seqNumber={seqNumber}"
    return {
        "uplink": post("DATA, UPLINK"),
        "bidir": post("DATA, BIDIR", ', "ack": "{ack}"'),
        "advanced": post("SERVICE, DATA_ADVANCED", country),
        "atlas": post(
            "SERVICE, DATA_ADVANCED", country + ', "computedLocation": {computedLocation}'
        ),
        "get": {
            "Type": "DATA, UPLINK",
            "Channel": "URL",
            "Url pattern": f"{url}?{query}",
            "HTTP method": "GET",
            "Header": _AUTHORIZATION,
        },
        "batch": {
            **post("DATA, UPLINK"),
            "Channel": "BATCH_URL",
            "Content type": "application/x-www-form-urlencoded",
            "Body": "batch={batch}",
            "Line pattern": "{device};{time};{data};{seqNumber}",
        },
    }
