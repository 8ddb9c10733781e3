"""What `glug farm` refuses, and what it keeps."""

import pytest


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "time.frams=3"], 'time.frams: unknown key; did you mean "frames"'),
        (["--set", "obstacles[0].shape.mesh.path=rock.obj,absent.obj"], "absent.obj"),
        (["--set", "time.frames=5000"], "--chunk: 2 makes over 1000 tasks"),
        (["--blend", "absent.blend"], "absent.blend is not a file"),
        (["--python", "/a\r\nb"], "cannot pass a path that holds a DOS line break"),
        (["--size", "big"], "such as 1280x720"),
        (["--no-render", "--samples", "4"], "cannot be used with"),
    ],
)
def test_bad_input_writes_nothing(studio, flags, message):
    assert message in studio.farm(*flags, status=2)
    assert not (studio.home / "job").exists()


def test_an_edited_file_is_replaced_only_when_asked(studio):
    studio.farm()
    studio.farm()
    template = studio.home / "job/template.json"
    written = template.read_text()
    template.write_text("mine")
    assert "template.json" in studio.farm(status=2)
    assert template.read_text() == "mine"
    studio.farm("--overwrite")
    assert template.read_text() == written


def test_overwriting_keeps_a_bake_that_is_extended_and_deletes_one_of_another_scene(studio):
    studio.farm("--no-render")
    studio.glug("bake", "job/job/scene.json", "-o", "job")
    baked, mine = studio.home / "job/cache/frame_0002.glug", studio.home / "job/notes.txt"
    mine.touch()
    studio.farm("--no-render", "--set", "time.frames=4", "--overwrite")
    assert "`time.fps` was 24" in studio.farm("--no-render", "--set", "time.fps=30", status=2)
    assert baked.exists()
    studio.farm("--no-render", "--set", "time.fps=30", "--overwrite")
    assert (baked.exists(), mine.exists()) == (False, True)
