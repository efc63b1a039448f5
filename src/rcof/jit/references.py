"""NamedTuples that subroutines are given by their address.

Numba passes every word of every array in a tuple as an argument of its own. For a workspace that is
hundreds at each call, which are slow to compile and slow to run.
"""

from typing import Any, TypeVar, cast

from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, models, register_model

Record = TypeVar("Record", bound=tuple[Any, ...])


class _Reference(types.Type):
    def __init__(self, record: Any) -> None:
        self.record, self.instance_class = record, record.instance_class
        super().__init__(name=f"Reference({record})")

    @property
    def key(self) -> Any:
        return self.record


@register_model(_Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        record = manager.lookup(reference.record).get_value_type()
        super().__init__(manager, reference, record.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        field = reference.record[reference.record.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    place = reference.record.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, place)
    return (
        field if isinstance(reference.record[place], types.BaseNamedTuple) else builder.load(field)
    )


@intrinsic  # type: ignore[untyped-decorator]
def _address_of(_: Any, record: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return _Reference(record)(record), emit


def _itself(record: Record) -> Record:
    return record


# For a `lean_kernel` to call. The result has the tuple's fields, by name only, until that returns.
by_reference = _itself if config.DISABLE_JIT else cast(Any, _address_of)
