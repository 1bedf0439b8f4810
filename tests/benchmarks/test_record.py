"""The gallery's record is whole, and holds no false alarm."""

from benchmarks.gallery import EXHIBITS
from benchmarks.gallery_run import recorded


def test_every_exhibit_has_a_line_with_the_verdict_that_it_is_due():
    assert {name: line.due for name, line in recorded().items()} == {
        name: exhibit.due for name, exhibit in EXHIBITS.items()
    }


def test_no_sound_exhibit_failed_and_every_script_reproduced_its_finding():
    lines = recorded().values()
    assert [line for line in lines if (line.due, line.found) == ("pass", "fail")] == []
    assert [line for line in lines if line.reproduces == "NO"] == []
