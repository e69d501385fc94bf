"""Barriers are there where a hazard is, no wider than it, and nowhere else."""

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.program import Case, Primary
from cts.case.resources import Buffer, Image, Memory
from cts.case.step import Use
from cts.drivers.plan import BufferRange, Dependency, plan

FILL = c.FillBuffer(0, 0, 16, 1)
READ = c.CopyBuffer(0, 1, (c.Region(8, 0, 16),))


def barriers(*commands, alias=False, **options):
    buffers = (Buffer(64), Buffer(64, 1), *[Buffer(64)] * alias)
    images = (Image("R8_UNORM", (4, 4, 1), layers=3),)
    return plan(Case(commands, (Memory(64), Memory(64)), buffers, images, **options), 0).barriers


def test_touching_writes_and_repeated_reads_need_none():
    assert barriers(FILL, replace(FILL, offset=16)) == {}
    assert barriers(READ, c.CopyBuffer(0, 1, (c.Region(8, 32, 16),))) == {}


def test_a_write_still_waits_for_one_that_a_copy_has_read_only_in_part():
    region = c.BufferImageRegion(0, c.Layers(("COLOR",)), c.Extent(2, 2, 1), row_length=8)
    upload, download = (
        kind(0, 0, (region,), "GENERAL") for kind in (c.CopyBufferToImage, c.CopyImageToBuffer)
    )
    assert not any(each.orders_only for each in barriers(FILL, upload, FILL)[2,])
    on_the_image = barriers(upload, replace(download, buffer=1), upload)[2,]
    assert [each.before for each in on_the_image] == [{Use.COPY_WRITE, Use.COPY_READ}]


def test_a_read_waits_for_the_bytes_that_were_written():
    assert barriers(FILL, READ) == {
        (1,): [Dependency(frozenset([Use.CLEAR]), Use.COPY_READ, BufferRange(0, 8, 8))]
    }


def test_a_write_after_a_read_only_waits():
    ((dependency,),) = barriers(READ, FILL).values()
    assert dependency.orders_only


def test_an_alias_and_the_global_style_get_a_memory_barrier():
    wanted = {(1,): [Dependency(frozenset([Use.CLEAR]), Use.CLEAR)]}
    assert (
        barriers(FILL, replace(FILL, buffer=2), alias=True)
        == wanted
        == barriers(FILL, FILL, barriers="global")
    )


def test_a_write_is_made_visible_to_every_alias_at_once():
    found = barriers(FILL, READ, c.CopyBuffer(2, 1, (c.Region(8, 32, 16),)), alias=True)
    assert found == {(1,): [Dependency(frozenset([Use.CLEAR]), Use.COPY_READ)]}


def test_a_semaphore_or_fence_replaces_the_barrier_but_a_new_submission_does_not():
    def second(**link):
        return barriers(Primary((FILL,)), Primary((READ,), **link))

    assert second(after="semaphore") == second(after="fence") == second(queue=1) == {}
    assert list(second(after="submit")) == list(second(after="batch")) == [(1, 0)]


def test_a_command_buffer_that_is_never_submitted_leaves_no_hazard():
    assert barriers(Primary((FILL,), times=0), Primary((READ,))) == {}
    assert barriers(Primary((FILL,)), Primary((READ,), family=1, times=0)) == {}


def test_only_the_layers_in_the_range_change_layout_and_a_repeated_buffer_restores_them():
    clear = c.ClearColorImage(0, (0, 0, 0, 0), (c.Range(("COLOR",), base_layer=1),) * 2, "GENERAL")
    found = barriers(Primary((clear,), times=2))
    moves = {
        path: [(each.on.base_layer, each.on.layer_count, each.on.new_layout) for each in found[path]]
        for path in found
    }
    assert moves == {(0, 0): [(1, 1, "GENERAL")], (0, 1): [(1, 1, "TRANSFER_DST_OPTIMAL")]}
