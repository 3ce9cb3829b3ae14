import gzip

import pytest

from verify import InputError
from verify.formats.text import decode, extension, read_bytes

TEXT = 'λ = "é − 1"\nx = 2\n'


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_reads_alike(mark, end, encoding):
    assert decode((mark + TEXT.replace("\n", end)).encode(encoding)) == TEXT


def test_a_code_page_is_accepted_in_comments_only():
    assert decode('x = "#" # Größe\n* é\n'.encode("cp1252")) == 'x = "#" # Gr��e\n* �\n'
    for line in ("é = 1", 'name = "# é"'):
        with pytest.raises(InputError, match=r"line 2: the byte 0xE9 is not UTF-8"):
            decode(f"x = 1\n{line}".encode("cp1252"))


@pytest.mark.parametrize(
    ("data", "cause"),
    [(bytes(64), "not a text file"), (TEXT.encode("utf-16")[:-1], "not valid UTF-16")],
)
def test_what_is_not_text_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        decode(data)


def test_gzip_is_known_by_its_content(tmp_path):
    (tmp_path / "plain.gz").write_bytes(b"abc")
    (tmp_path / "packed").write_bytes(gzip.compress(b"abc"))
    assert read_bytes(tmp_path / "plain.gz") == read_bytes(tmp_path / "packed") == b"abc"
    assert extension("A.b/Model.QPS.GZ") == ".qps"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gzip.compress(b"abc" * 100)[:-9], "truncated"),
        (gzip.compress(bytes(2**20 + 1)), "the limit is 1 MiB"),
        (bytes(2**20 + 1), "the limit is 1 MiB"),
    ],
    ids=["truncated", "large once unpacked", "large"],
)
def test_damaged_and_large_files_are_refused(tmp_path, data, cause):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_bytes(tmp_path / "file", 2**20)


def test_a_path_that_is_no_file_is_refused(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    for name, cause in {"": "directory", "gone": "no such file", "loop": "cannot be read"}.items():
        with pytest.raises(InputError, match=cause):
            read_bytes(tmp_path / name)
