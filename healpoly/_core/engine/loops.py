"""The one loop nest of the numba back end, written in LLVM's terms:

    for each block of the arrays:
        for each stage:
            fetch part of the next block into the cache
            for each element of the block:          # vectorised
                values = stage(*values, constants)

Plain numba cannot loop over stages of different types, interleave vectors, or prefetch.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .ops import Stage

_BLOCK = 128  # short, so that memory is read while the stages compute
_INTERLEAVE = 4  # vectors in flight, which hides the latency of a chain of operations
_PER_CACHE_LINE = 8

_INDEX, _INT32 = cgutils.intp_t, cgutils.int32_t


STAGES: dict[str, Sequence[Stage]] = {}


@intrinsic(prefer_literal=True)
def run_stages(typing: Any, key: Any, inputs: Any, outputs: Any, constants: Any) -> Any:
    """Fill ``outputs`` from ``inputs``, tuples of contiguous arrays. Return the number of bad inputs."""
    calls, value_types = [], [array.dtype for array in inputs]
    for stage in map(typing.resolve_value_type, STAGES[key.literal_value]):
        calls.append((stage, typing.resolve_function_type(stage, (*value_types, constants), {})))
        value_types = list(calls[-1][1].return_type)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        nest = _Nest(context, builder, args[3])
        sources, size = nest.data_of(inputs, args[1])
        targets, _ = nest.data_of(outputs, args[2])
        with cgutils.for_range_slice(builder, _INDEX(0), size, _INDEX(_BLOCK)) as (start, _):
            left = builder.sub(size, start)
            count = builder.select(builder.icmp_signed("<", left, _INDEX(_BLOCK)), left, _INDEX(_BLOCK))
            columns = [(kind, builder.gep(data, [start])) for kind, data in sources]
            for number, (stage, call) in enumerate(calls):
                nest.prefetch(sources, start, number, len(calls))
                if number < len(calls) - 1:
                    scratch = [(kind, nest.scratch(kind)) for kind in call.return_type]
                    nest.sweep(stage, call, columns, scratch, _INDEX(0), count)
                    columns = scratch
                else:
                    nest.sweep(stage, call, columns, targets, start, count)
        return builder.load(nest.bad)

    return types.int64(key, inputs, outputs, constants), emit


class _Nest:
    """Emits the parts of the nest. A column is a numba type and a pointer to its first element."""

    def __init__(self, context: Any, builder: Any, constants: Any) -> None:
        self.context, self.builder, self.constants = context, builder, constants
        # As wide as the values, so that the vectorised loop need not pack it.
        self.bad = cgutils.alloca_once_value(builder, ir.IntType(64)(0))

    def data_of(self, kinds: Any, arrays: Any) -> tuple[list[Any], Any]:
        structs = [
            self.context.make_array(kind)(self.context, self.builder, array)
            for kind, array in zip(kinds, cgutils.unpack_tuple(self.builder, arrays))
        ]
        return [(kind.dtype, struct.data) for kind, struct in zip(kinds, structs)], structs[0].nitems

    def scratch(self, kind: Any) -> Any:
        with self.builder.goto_entry_block():
            pointer = self.builder.alloca(self.context.get_data_type(kind), _BLOCK)
        pointer.align = 64
        return pointer

    def prefetch(self, columns: list[Any], start: Any, part: int, parts: int) -> None:
        """Reading past an array's end is harmless here: a prefetch cannot fault."""
        builder, bytes_type = self.builder, cgutils.voidptr_t
        kind = ir.FunctionType(ir.VoidType(), [bytes_type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        lines = range(_BLOCK, 2 * _BLOCK, _PER_CACHE_LINE)
        for _, data in columns:
            for offset in lines[len(lines) * part // parts : len(lines) * (part + 1) // parts]:
                address = builder.gep(data, [builder.add(start, _INDEX(offset))])
                read, keep, as_data = _INT32(0), _INT32(3), _INT32(1)
                builder.call(function, [builder.bitcast(address, bytes_type), read, keep, as_data])

    def sweep(
        self, stage: Any, call: Any, sources: list[Any], targets: list[Any], row: Any, count: Any
    ) -> None:
        context, builder = self.context, self.builder
        before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        index = builder.phi(_INDEX)
        index.add_incoming(_INDEX(0), before)

        values = [context.unpack_value(builder, kind, builder.gep(data, [index])) for kind, data in sources]
        returned = context.get_function(stage, call)(builder, [*values, self.constants])
        results = list(zip(call.return_type, cgutils.unpack_tuple(builder, returned)))
        for target, result in zip(targets, results):
            self._store(target, builder.add(row, index), *result)
        if len(results) > len(targets):
            bad = context.cast(builder, results[-1][1], results[-1][0], types.boolean)
            builder.store(builder.add(builder.load(self.bad), builder.zext(bad, ir.IntType(64))), self.bad)

        following = builder.add(index, _INDEX(1), flags=["nsw"])
        index.add_incoming(following, builder.block)
        latch = builder.cbranch(builder.icmp_signed("<", following, count), body, after)
        latch.set_metadata("llvm.loop", self._hints())
        builder.position_at_end(after)

    def _store(self, column: Any, row: Any, kind: Any, value: Any) -> None:
        """A tuple fills a whole row of a two-dimensional array."""
        builder, items = self.builder, [(kind, value)]
        if isinstance(kind, types.BaseTuple):
            items = list(zip(kind, cgutils.unpack_tuple(builder, value)))
        first = builder.gep(column[1], [builder.mul(row, _INDEX(len(items)))])
        for place, (item_kind, item) in enumerate(items):
            item = self.context.cast(builder, item, item_kind, column[0])
            self.context.pack_value(builder, column[0], item, builder.gep(first, [_INDEX(place)]))

    def _hints(self) -> Any:
        module = self.builder.module
        hints = [module.add_metadata(["llvm.loop.interleave.count", _INT32(_INTERLEAVE)])]
        # LLVM wants a loop's node to start with itself.
        node = ir.MDValue(module, hints, name=str(len(module.metadata)))
        node.operands = (node, *hints)
        return node
