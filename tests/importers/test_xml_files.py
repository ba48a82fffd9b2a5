import io
import socket
import zipfile

import pytest

from gridrisk.errors import InputError
from gridrisk.inputs import limits
from gridrisk_importers.containers import model_files
from gridrisk_importers.xml_files import opening, read_tree

TEXT = (
    '<?xml version="1.0" encoding="{}"?>\n<!-- <not> -->\n<p:a>\n<b k="1"><c> São &amp; </c></b>\n<b/></p:a>'
)


def tree(path):
    with model_files(path, (".xml",)) as (file,):
        return read_tree(file)


def written(tmp_path, data, name="model.xml"):
    (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return tmp_path / name


def zipped(method=zipfile.ZIP_DEFLATED, **files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name.replace("_", "."), data)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("declared", "saved"),
    [
        ("UTF-8", "utf-8-sig"),
        ("UTF-8", "utf-16"),
        ("UTF-16", "utf-16-be"),
        ("utf-16", "utf-8"),
        ("windows-1252", "cp1252"),
    ],
)
def test_text_is_read_in_its_encoding_with_its_lines(tmp_path, declared, saved):
    path = written(tmp_path, ("\n" + TEXT.format(declared)).encode(saved))
    root = tree(path)
    assert (root.tag, root.first("b/c").text, root.first("*").attributes) == ("a", "São &", {"k": "1"})
    assert [each.line for each in root.all("b")] == [5, 6]
    with model_files(path, ()) as (file,):
        assert opening(file)[0] == "a"


@pytest.mark.parametrize(
    ("data", "said"),
    [
        ("", "line 1: The file holds no XML"),
        ("<a>\n<b>\n1", "line 3: The file is cut off"),
        ("<a>\n<b></a>", "line 2: The XML is damaged: mismatched tag"),
        ("<a>&nbsp;</a>", "undefined entity"),
        ("<a>" * 101, "deeper than the limit of 100"),
        ('<a b="' + "x" * 3_000_000, "over the limit of 2 MB"),
        (TEXT.format("UTF-8").encode("cp1252"), "line 4: The text is not utf-8"),
        (TEXT.format("zlib"), "encoding 'zlib' is not known"),
        ('<!DOCTYPE a [<!ENTITY x "y"><!ENTITY z "&x;&x;">]><a>&z;</a>', "DOCTYPE"),
    ],
    ids=range(9),
)
def test_damage_gets_one_message_with_its_line(tmp_path, data, said):
    with pytest.raises(InputError, match=said) as raised:
        tree(written(tmp_path, data))
    assert len(raised.value.problems) == 1
    assert "model.xml" in str(raised.value)


def test_outside_references_are_not_followed(tmp_path):
    other = written(tmp_path, "private words", "other.txt")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        for target in (other.as_uri(), f"http://127.0.0.1:{listener.getsockname()[1]}/x"):
            for head in (f'SYSTEM "{target}"', f'[<!ENTITY x SYSTEM "{target}">]'):
                with pytest.raises(InputError, match="DOCTYPE") as raised:
                    tree(written(tmp_path, f"<!DOCTYPE a {head}><a>&x;</a>"))
                assert "private" not in str(raised.value)
            include = f'<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="{target}" parse="text"/>'
            root = tree(written(tmp_path, f"<a>{include}</a>"))
            assert (root.text, root.first("include").text) == ("", "")
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_archives_in_archives_are_read_in_place(tmp_path):
    written(tmp_path, zipped(b_zip=zipped(eq_XML="<eq/>"), a_xml="<a/>", notes_txt="x"), "all.zip")
    with model_files(tmp_path, (".xml",)) as files:
        read = [(each.place.removeprefix(str(tmp_path)), each.read()) for each in files]
    assert read == [("/all.zip/a.xml", b"<a/>"), ("/all.zip/b.zip/eq.XML", b"<eq/>")]
    assert [each.name for each in tmp_path.iterdir()] == ["all.zip"]


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (zipped(a_xml="<a/>")[:-30], "cut off"),
        (zipped(zipfile.ZIP_STORED, a_xml="<a/>").replace(b"<a/>", b"<b/>"), "damaged"),
        (zipped(zipfile.ZIP_BZIP2, a_xml="<a/>"), "unusual method"),
        (zipped(a_zip=zipped(a_zip=zipped(a_zip=zipped(a_xml="<a/>")))), "more than 3 deep"),
        (zipped(a_zip=zipped(a_xml=" " * 600_000), b_xml=" " * 600_000), "over the limit of 1 MB"),
    ],
    ids=range(5),
)
def test_bad_archives_are_refused(tmp_path, monkeypatch, data, said):
    monkeypatch.setattr(limits, "MODEL_MB", 1)
    with pytest.raises(InputError, match=said):
        tree(written(tmp_path, data, "model.zip"))
