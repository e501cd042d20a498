import gzip
import os
import random
import threading

import pytest

from steinerx import InputError
from steinerx._read.text import read_text

TEXT = "name,x\nZürich,1\nSão Paulo,2\n"


def read(tmp_path, content, **keywords):
    path = tmp_path / "données 表.TXT"
    path.write_bytes(content)
    return read_text(path, **keywords)


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_forms(tmp_path, mark, codec, line_end):
    assert read(tmp_path, (mark + TEXT.replace("\n", line_end)).encode(codec)) == TEXT


@pytest.mark.parametrize(
    ("codec", "names"),
    [
        ("cp1252", "Zürich,São Paulo,Besançon,Größe,Århus,L\u2019Île,20°"),
        ("cp1250", "Łódź,Wrocław,Poznań"),
        ("cp850", "Zürich,Köln,Gießen"),
        ("mac_roman", "Zürich,Genève,Köln"),
        ("cp1251", "Москва,Нижний Новгород"),
        ("gbk", "北京,上海,广州,深圳"),
        ("cp932", "東京,大阪,さいたま"),
        ("cp949", "서울,부산,인천,대구"),
    ],
)
def test_code_pages(tmp_path, codec, names):
    text = "".join(f"{name},1,2\n" for name in names.split(","))
    assert read(tmp_path, text.encode(codec)) == text


def test_plain_ascii_has_no_escapes(tmp_path):
    for text in "a+AGE-,1,2\n", "a~{bc~},1,2\n":
        assert read(tmp_path, text.encode()) == text


def test_a_letter_far_into_a_file(tmp_path):
    text = "a,1,2\n" * 100_000 + TEXT
    assert read(tmp_path, text.encode()) == text


def test_joined_files_and_the_dos_end_mark(tmp_path):
    assert read(tmp_path, TEXT.encode("utf-8-sig") * 2 + b"\x1a") == TEXT * 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (bytes(100), "not text"),
        (random.Random(0).randbytes(2000), "not text"),
        (gzip.compress(str(list(range(999))).encode(), mtime=0), "gzip"),
        (b"1,2\n" * 100 + b"\0", "a zero byte"),
        (TEXT.encode("utf-16")[:-1], "not valid UTF-16"),
    ],
    ids=range(7),
)
def test_content_that_is_no_text(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_paths_that_are_no_file(tmp_path):
    (tmp_path / "file").touch()
    for path, message in [
        (tmp_path / "absent", "does not exist"),
        (tmp_path, "is a directory"),
        (tmp_path / "file" / "below", "cannot be read"),
        (os.devnull, "not an ordinary file"),
        ("a\0b", "not a valid path"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(path)


def test_size_limit(tmp_path):
    assert len(read(tmp_path, b"1" * 2**20, limit=2**20)) == 2**20
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(tmp_path, b"1" * (2**20 + 1), limit=2**20)


def test_a_pipe(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=(TEXT.encode(),), daemon=True).start()
    assert read_text(pipe) == TEXT
