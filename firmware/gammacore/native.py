"""Names that MicroPython's compiler acts on, defined so that CPython runs the same source.

The compiler recognises `const`, the two decorators and the pointer casts by their spelling.
In a viper function a pointer indexes its buffer with no bounds check, and the return type
cannot be `None`.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias, TypeVar

    _T = TypeVar("_T")
    ptr8: TypeAlias = Any
    ptr16: TypeAlias = Any
    ptr32: TypeAlias = Any
else:
    ptr8 = ptr16 = ptr32 = object


def const(value: "_T") -> "_T":
    return value


class micropython:  # noqa: N801
    @staticmethod
    def viper(function: "_T") -> "_T":
        return function

    native = viper


def keep_at_hand(instance: object, names: str) -> None:
    """Copy class attributes to an instance, where MicroPython finds them five times faster."""
    for name in names.split():
        setattr(instance, name, getattr(instance, name))
