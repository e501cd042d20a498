"""The forms of a certificate's fields, and the value that checks them when it is made."""

from dataclasses import dataclass, fields
from typing import Annotated, Any, ClassVar, dataclass_transform, get_args

import numpy as np

from .._base.types import Bools, Floats, Ints
from .require import require


@dataclass(frozen=True)
class Form:
    """An array with that many dimensions and one of NumPy's ``kinds`` of type. With none it is a scalar."""

    kinds: str
    dimensions: int
    is_finite: bool = True

    def checked(self, value: Any, name: str) -> Any:
        array, what = np.asarray(value), f"the certificate's {name}"
        require(array.ndim == self.dimensions, f"{what} is malformed: it has the wrong shape")
        if "f" in self.kinds:
            require(
                array.dtype.kind in self.kinds
                and (self.kinds != "f" or array.dtype.itemsize == 8)
                and (not self.is_finite or np.isfinite(array).all()),
                f"{what} is malformed: it must hold {'finite ' * self.is_finite}numbers in double precision",
            )
            array = array.astype(float, copy=False)
        elif "i" in self.kinds:
            array = array if array.size or array.dtype.kind != "f" else array.astype(np.int64)
            require(array.dtype.kind in self.kinds, f"{what} is malformed: it must hold integers")
        else:
            require(array.dtype.kind in self.kinds, f"{what} is malformed: it has the wrong type")
        return array if self.dimensions else array[()]


Text = Annotated[str, Form("U", 0)]
Texts = Annotated[np.ndarray, Form("U", 1)]
Flag = Annotated[bool, Form("b", 0)]
Flags = Annotated[Bools, Form("b", 1)]
FlagTable = Annotated[Bools, Form("b", 2)]
Count = Annotated[int, Form("iu", 0)]
Indices = Annotated[Ints, Form("iu", 1)]
IndexTable = Annotated[Ints, Form("iu", 2)]
Real = Annotated[float, Form("f", 0)]
Reals = Annotated[Floats, Form("f", 1)]
RealTable = Annotated[Floats, Form("f", 2)]
RealTables = Annotated[Floats, Form("f", 3)]
# These may be infinite, or NaN. Whatever takes them says which values it allows.
Limit = Annotated[float, Form("f", 0, is_finite=False)]
Limits = Annotated[Floats, Form("f", 1, is_finite=False)]
LimitTable = Annotated[Floats, Form("f", 2, is_finite=False)]
# On a graph, whole numbers will do for reals.
Number = Annotated[float, Form("fiu", 0)]
Numbers = Annotated[Floats, Form("fiu", 1)]
NumberTable = Annotated[Floats, Form("fiu", 2)]


def _form_of(hint: Any) -> Any:
    """A field's `Form`, or else its type, whether or not it may be None."""
    if type(None) in get_args(hint):
        hint = get_args(hint)[0]
    return getattr(hint, "__metadata__", [hint])[0]


@dataclass_transform(frozen_default=True, eq_default=False, kw_only_default=True)
class Value:
    """A frozen dataclass. Making one checks the form of each field, and then that they fit together."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    forms: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False, kw_only=True)(cls)
        cls.forms = {each.name: _form_of(each.type) for each in fields(cls)}

    def __post_init__(self) -> None:
        for name, form in self.forms.items():
            if isinstance(form, Form) and (value := getattr(self, name)) is not None:
                what = f"{type(self).__name__.lower()}.{name}"
                object.__setattr__(self, name, form.checked(value, what))
        self.check_fit()

    def check_fit(self) -> None:
        """Raise `VerificationError` if the fields contradict each other."""
