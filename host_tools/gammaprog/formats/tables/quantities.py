"""What a column of a table of measurements holds, by its heading."""

import re
from enum import Enum, auto


class Quantity(Enum):
    DRIVE = auto()  # volts, or greys in a ramp
    LIGHT = auto()
    PERHAPS_LIGHT = auto()
    LIGHTNESS = auto()
    ASIDE = auto()
    UNKNOWN = auto()


_KINDS = {  # the first that fits a heading says what its column is
    Quantity.LIGHTNESS: r"l ?\*|lightness|cielab|\b(log\d*|db|density)\b|明度",
    Quantity.LIGHT: r"\b(lv|lum\w*|cd|nits?|brightness|trans\w*)\b|^t ?[(\[]?%"
    r"|亮度|輝度|휘도|透过率|透過率|투과율",
    Quantity.ASIDE: r"^(u'?|v'|c?x|cy|z|t|tcp|cct|duv|no\.?)$"
    r"|\b(index|gr[ea]y|time|temp\w*|flicker|code)\b|序号|灰阶|階調|色坐标",
    Quantity.DRIVE: r"\b(m?v(rms|pp)?|(milli)?volts?|voltage|drive)\b|电压|電壓|電圧|전압",
    Quantity.PERHAPS_LIGHT: r"^[ly]( ?[(\[]\S*[)\]])?$",
}
_RAMP_KINDS = {  # before those, in a table of greys
    Quantity.ASIDE: r"\b(target|aim|ideal|error|deviation|m?v|volts?|voltage)\b|目标|误差",
    Quantity.DRIVE: r"\b(gr[ea]y\w*|ddl|grau\w*)\b|灰阶|灰階|灰度|階調|계조",
}


def quantity_of(title: str, by: str = "volts") -> Quantity:
    """`by` is what the luminance is listed by: "volts" or "grey"."""
    text = title.lower().replace("_", " ")
    kinds = [*_RAMP_KINDS.items(), *_KINDS.items()] if by == "grey" else [*_KINDS.items()]
    return next((kind for kind, pattern in kinds if re.search(pattern, text)), Quantity.UNKNOWN)


def is_grey(title: str) -> bool:
    return bool(re.search(_RAMP_KINDS[Quantity.DRIVE], title.lower().replace("_", " ")))
