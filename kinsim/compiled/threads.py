"""Run a kernel over a range on numba's threads. One thread runs the very same machine code."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import get_num_threads, types
from numba.core import cgutils
from numba.extending import intrinsic

_SIZE, _INT, _POINTER = cgutils.intp_t, cgutils.int32_t, cgutils.voidptr_t
_SIZES = _SIZE.as_pointer()
# A task has the form of a NumPy ufunc's loop: its arrays, their lengths, their strides, and data.
_TASK = ir.FunctionType(ir.VoidType(), [_SIZES, _SIZES, _SIZES, _POINTER])
# The task and its arguments; the numbers of inner axes, of arrays and of threads.
_LAUNCH = ir.FunctionType(ir.VoidType(), [_POINTER, *_TASK.args, _SIZE, _SIZE, _INT])


def started_before(load: Callable[..., Any]) -> Callable[..., Any]:
    """Machine code that calls on the threads can be loaded only after numba has chosen them."""

    def started(*args: Any, **named: Any) -> Any:
        get_num_threads()
        return load(*args, **named)

    return started


def _threads(builder: Any) -> Any:
    kind = ir.FunctionType(_INT, [])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, "get_num_threads"), [])


@intrinsic
def thread_count(typing: Any) -> Any:
    """For a parallel kernel. numba's own takes locks in Python, and spoils a kernel's cache."""
    return types.intp(), lambda _, builder, __, ___: builder.sext(_threads(builder), _SIZE)


@intrinsic
def share_out(typing: Any, loop: Any, start: Any, stop: Any, shared: Any) -> Any:
    """Call `loop(first, last, *shared)` on each thread, with equal parts of the range."""
    shared = types.Tuple([types.unliteral(kind) for kind in shared])
    called = loop.get_call_type(typing, (types.intp, types.intp, *shared), {})

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compiled = loop.dispatcher.overloads[called.args]
        context.add_linking_libs([compiled.library])
        threads = _threads(builder)
        parts = builder.sext(threads, _SIZE)
        values = [args[1], args[2], parts, _borrowed(context, builder, shared, args[3])]
        job = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, values))
        task, failure = _task(context, builder, compiled, job)
        # The "array" starts at address 0 and has stride 1, so an address is the number of a part.
        ranges = [cgutils.alloca_once_value(builder, n) for n in (_SIZE(0), parts, _SIZE(1))]
        data = cgutils.make_anonymous_struct(builder, [job, failure.slot])
        given = [*ranges, builder.bitcast(cgutils.alloca_once_value(builder, data), _POINTER)]
        is_single = builder.icmp_signed("<=", builder.sub(args[2], args[1]), _SIZE(1))
        is_alone = builder.or_(is_single, builder.icmp_signed("==", threads, _INT(1)))
        with builder.if_else(is_alone) as (alone, together):
            with alone:  # This also works after a fork, which GNU OpenMP does not survive.
                builder.call(task, given)
            with together:
                launch = cgutils.get_or_insert_function(
                    builder.module, _LAUNCH, "numba_parallel_for"
                )
                address = builder.bitcast(task, _POINTER)
                builder.call(launch, [address, *given, _SIZE(0), _SIZE(1), threads])
        failure.raise_if_kept(context, builder)
        return context.get_dummy_value()

    return types.none(loop, types.intp, types.intp, shared), emit


class _Failure:
    """Room on the caller's stack for a flag, and the status of the first part that raised."""

    def __init__(self, caller: Any, status: Any) -> None:
        self.status_type = type(status)
        self.layout = ir.LiteralStructType([_INT, *(field.type for field in status)])
        self.slot = cgutils.alloca_once_value(caller, self.layout(None))

    def keep(self, builder: Any, slot: Any, status: Any) -> None:
        flag = cgutils.gep_inbounds(builder, slot, 0, 0)
        before = builder.atomic_rmw("xchg", flag, _INT(1), "monotonic")
        with builder.if_then(cgutils.is_null(builder, before)):
            for place, field in enumerate(status, 1):
                builder.store(field, cgutils.gep_inbounds(builder, slot, 0, place))

    def raise_if_kept(self, context: Any, builder: Any) -> None:
        flag, *fields = cgutils.unpack_tuple(builder, builder.load(self.slot))
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, flag)):
            context.call_conv.return_status_propagate(builder, self.status_type(*fields))


def _task(context: Any, caller: Any, compiled: Any, job: Any) -> tuple[Any, _Failure]:
    module, kinds = caller.module, compiled.signature.args
    task = ir.Function(module, _TASK, module.get_unique_name("task"))
    task.linkage = "internal"
    task.attributes.add("noinline")
    builder = ir.IRBuilder(task.append_basic_block())
    data = builder.bitcast(task.args[3], ir.LiteralStructType([job.type, _POINTER]).as_pointer())
    own_job, slot = cgutils.unpack_tuple(builder, builder.load(data))
    start, stop, parts, shared = cgutils.unpack_tuple(builder, builder.load(own_job))
    part, length = builder.load(task.args[0]), builder.sub(stop, start)
    limits = [
        builder.add(start, builder.sdiv(builder.mul(length, edge), parts))
        for edge in (part, builder.add(part, builder.load(task.args[1])))
    ]
    loop = context.declare_function(module, compiled.fndesc)
    values = [*limits, *cgutils.unpack_tuple(builder, shared)]
    status, _ = context.call_conv.call_function(builder, loop, types.none, kinds, values)
    failure = _Failure(caller, status)
    with cgutils.if_unlikely(builder, status.is_error):
        failure.keep(builder, builder.bitcast(slot, failure.slot.type), status)
    builder.ret_void()
    return task, failure


def _borrowed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Without its arrays' reference counts, for which the threads would contend."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        for place, own in enumerate(kind):
            member = _borrowed(context, builder, own, builder.extract_value(value, place))
            value = builder.insert_value(value, member, place)
    return value
