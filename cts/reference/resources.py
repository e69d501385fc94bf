"""Checks that a case's memory, buffers and images can be created and bound."""

from functools import lru_cache

from cts.case.data import Flags
from cts.case.program import Case
from cts.case.resources import Buffer, Image
from cts.case.subresources import is_depth_stencil
from cts.reference.malformed import U64_END, Malformed, check_among, check_u64, element
from cts.spec.formats import FORMATS, Format

# Any others need extensions or features that no device of ours enables.
BUFFER_USAGES = (
    "TRANSFER_SRC",
    "TRANSFER_DST",
    "UNIFORM_TEXEL_BUFFER",
    "STORAGE_TEXEL_BUFFER",
    "UNIFORM_BUFFER",
    "STORAGE_BUFFER",
    "INDEX_BUFFER",
    "VERTEX_BUFFER",
    "INDIRECT_BUFFER",
    "CONDITIONAL_RENDERING",
    "TRANSFORM_FEEDBACK_BUFFER",
    "TRANSFORM_FEEDBACK_COUNTER_BUFFER",
    "SHADER_DEVICE_ADDRESS",
)
BUFFER_FLAGS = ("SPARSE_BINDING", "SPARSE_RESIDENCY", "PROTECTED")
ATTACHMENT_USAGES = ("COLOR_ATTACHMENT", "DEPTH_STENCIL_ATTACHMENT", "INPUT_ATTACHMENT")
IMAGE_USAGES = ("TRANSFER_SRC", "TRANSFER_DST", "SAMPLED", "STORAGE", *ATTACHMENT_USAGES)
IMAGE_FLAGS = (
    "MUTABLE_FORMAT",
    "CUBE_COMPATIBLE",
    "2D_ARRAY_COMPATIBLE",
    "EXTENDED_USAGE",
    "ALIAS",
    "SUBSAMPLED",
    "PROTECTED",
)


def check_resources(case: Case) -> None:
    kind, index = "memory", 0
    try:
        for index, memory in enumerate(case.memories):
            if not 0 < memory.size < U64_END:
                raise Malformed(f"its size, {memory.size}, is not between 1 and 2^64 - 1.")
            if memory.dedicated:
                _check_dedicated(case, index)
        kind = "buffer"
        for index, buffer in enumerate(case.buffers):  # noqa: B007 - the handler names the index.
            _check_buffer(case, buffer)
        kind = "image"
        for index, image in enumerate(case.images):
            _check_image(image)
            if image.reuses is not None:
                _check_reuse(image, element(case.images[:index], image.reuses, "earlier image"))
    except Malformed as error:
        raise error.at(f"{kind} {index}") from None


def is_64_bit(format: Format) -> bool:
    return any(component.bits == 64 for component in format.components)


def usages(image: Image) -> tuple[Flags, ...]:
    """The image's usage, and its separate stencil usage if it has one."""
    return (image.usage,) if image.stencil_usage is None else (image.usage, image.stencil_usage)


def users(case: Case, memory: int) -> list[Buffer]:
    """The buffers that are bound to this memory."""
    return [
        buffer
        for buffer in case.buffers
        if buffer.memory == memory or any(bind.memory == memory for bind in buffer.binds)
    ]


def _check_dedicated(case: Case, index: int) -> None:
    bound = [(buffer.memory, buffer.offset, buffer.size) for buffer in users(case, index)]
    if bound != [(index, 0, case.memories[index].size)]:
        raise Malformed("a dedicated allocation holds one non-sparse buffer of its own size, at offset 0.")


@lru_cache(maxsize=1024)
def _check_buffer_flags(usage: Flags, flags: Flags) -> None:
    check_among(usage, BUFFER_USAGES, "buffer usage")
    check_among(flags, BUFFER_FLAGS, "buffer flag")
    if not usage:
        raise Malformed("it has no usage.")
    if "SPARSE_RESIDENCY" in flags and "SPARSE_BINDING" not in flags:
        raise Malformed("SPARSE_RESIDENCY needs SPARSE_BINDING.")
    if "PROTECTED" in flags and "SPARSE_BINDING" in flags:
        raise Malformed("a protected buffer cannot be sparse.")


def _check_buffer(case: Case, buffer: Buffer) -> None:
    _check_buffer_flags(buffer.usage, buffer.flags)
    if not 0 < buffer.size < U64_END:
        raise Malformed(f"its size, {buffer.size}, is not between 1 and 2^64 - 1.")
    if "SPARSE_BINDING" in buffer.flags:
        _check_sparse(case, buffer)
    elif buffer.binds:
        raise Malformed("it has sparse binds without SPARSE_BINDING.")
    elif buffer.memory is not None:
        _check_fit(case, buffer.memory, buffer.offset, buffer.size)
        if "PROTECTED" in buffer.flags and any(
            "PROTECTED" not in other.flags for other in users(case, buffer.memory)
        ):
            raise Malformed(f"it is protected, and shares memory {buffer.memory} with one that is not.")


def _check_fit(case: Case, memory: int, offset: int, size: int) -> None:
    room = element(case.memories, memory, "memory").size
    if not 0 <= offset <= room - size:
        raise Malformed(f"{size} bytes at offset {offset} do not fit the {room} bytes of memory {memory}.")


def _check_sparse(case: Case, buffer: Buffer) -> None:
    if buffer.memory is not None or buffer.offset:
        raise Malformed("a sparse buffer has binds in place of a memory and an offset.")
    reach = covered = 0
    for bind in sorted(buffer.binds, key=lambda bind: bind.offset):
        check_u64(bind.offset, bind.size)
        if bind.size == 0 or bind.offset >= buffer.size:
            raise Malformed(f"the bind at {bind.offset} is empty or outside the buffer.")
        if bind.offset < reach:
            raise Malformed(f"the bind at {bind.offset} overlaps another.")
        _check_fit(case, bind.memory, bind.memory_offset, bind.size)
        reach = bind.offset + bind.size
        covered += min(reach, buffer.size) - bind.offset
    if covered < buffer.size and "SPARSE_RESIDENCY" not in buffer.flags:
        raise Malformed("without SPARSE_RESIDENCY, a sparse buffer must be bound completely.")


@lru_cache(maxsize=4096)
def _check_image(image: Image) -> None:
    format = FORMATS.get(image.format)
    if format is None:
        raise Malformed(f"{image.format[:60]!r} is not a format.")
    check_among(image.flags, IMAGE_FLAGS, "image flag")
    _check_shape(image)
    _check_usage(image, format)
    if format.ycbcr:
        if (image.type, image.levels, image.samples) != ("2D", 1, 1):
            raise Malformed("a Y'CbCr image is 2D, with one level and sample.")
        width, height, _ = image.extent
        if ("_42" in format.name and width % 2) or ("_420" in format.name and height % 2):
            raise Malformed("its extent must be even where chroma is subsampled.")


def _check_shape(image: Image) -> None:
    width, height, depth = image.extent
    if min(*image.extent, image.levels, image.layers) < 1:
        raise Malformed("its extent, levels and layers must be at least 1.")
    if (image.type == "1D" and height > 1) or (image.type != "3D" and depth > 1):
        raise Malformed(f"the extent {image.extent} has too many dimensions for a {image.type} image.")
    if image.type == "3D" and image.layers > 1:
        raise Malformed("a 3D image has one layer.")
    if image.levels > max(image.extent).bit_length():
        raise Malformed(f"the extent {image.extent} has fewer than {image.levels} levels.")
    cube = "CUBE_COMPATIBLE" in image.flags
    if cube and (image.type != "2D" or width != height or image.layers < 6):
        raise Malformed("a cube-compatible image is 2D and square, with at least 6 layers.")
    if "2D_ARRAY_COMPATIBLE" in image.flags and image.type != "3D":
        raise Malformed("only a 3D image can be 2D-array-compatible.")
    if "SUBSAMPLED" in image.flags and (
        cube or (image.type, image.tiling, image.levels) != ("2D", "OPTIMAL", 1)
    ):
        raise Malformed("a subsampled image is 2D and optimal, with one level, and is no cube.")
    if image.samples not in (1, 2, 4, 8, 16, 32, 64):
        raise Malformed(f"{image.samples} is not a sample count.")
    if image.samples > 1 and (cube or (image.type, image.tiling, image.levels) != ("2D", "OPTIMAL", 1)):
        raise Malformed("a multisampled image is 2D and optimal, with one level, and is no cube.")


def _check_usage(image: Image, format: Format) -> None:
    unsuitable = "COLOR_ATTACHMENT" if is_depth_stencil(format.name) else "DEPTH_STENCIL_ATTACHMENT"
    for usage in usages(image):
        check_among(usage, IMAGE_USAGES, "image usage")
        if not usage:
            raise Malformed("it has no usage.")
        if unsuitable in usage:
            raise Malformed(f"{image.format} cannot have the usage {unsuitable}.")
    if image.stencil_usage is not None:
        if "STENCIL" not in format.aspects:
            raise Malformed(f"it has a stencil usage, but {image.format} has no stencil.")
        if len({"DEPTH_STENCIL_ATTACHMENT" in usage for usage in usages(image)}) > 1:
            raise Malformed("its usage and stencil usage must agree on DEPTH_STENCIL_ATTACHMENT.")


def _check_reuse(image: Image, earlier: Image) -> None:
    if earlier.reuses is not None:
        raise Malformed(f"it reuses image {image.reuses}, which reuses another.")
    if not all(each.bound and each.handle == "valid" for each in (image, earlier)):
        raise Malformed("images that share memory must be bound and have valid handles.")
    if ("PROTECTED" in image.flags) != ("PROTECTED" in earlier.flags):
        raise Malformed("a protected and an unprotected image cannot share memory.")
