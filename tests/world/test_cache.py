import errno

from voltcity.world.cache import store


def test_two_writers_at_once_leave_one_whole_file(tmp_path, monkeypatch):
    monkeypatch.setenv("VOLTCITY_CACHE", str(tmp_path))

    def overtaken(file):
        file.write(b"first half, ")
        store("index", lambda other: other.write(b"the other writer"))
        assert (tmp_path / "index").read_bytes() == b"the other writer"
        file.write(b"second half")

    store("index", overtaken)
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [
        ("index", b"first half, second half")
    ]


def test_a_full_disk_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("VOLTCITY_CACHE", str(tmp_path))

    def fill(file):
        file.write(b"some")
        raise OSError(errno.ENOSPC, "No space left on device")

    store("index", fill)
    assert not list(tmp_path.iterdir())
