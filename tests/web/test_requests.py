from unittest.mock import patch

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from multidict import MultiDict

from hub import Call, HttpError
from hub.web import requests
from hub.web.requests import parse_form


def parsed(*parts, end="--x--\r\n"):
    body = "".join(f"--x\r\n{head}\r\n\r\n{content}\r\n" for head, content in parts) + end
    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    call = Call("POST", "/", {}, MultiDict(), headers, {}, "127.0.0.1", body.encode())
    parse_form(call)
    return list(call.form.items()), [(n, file.filename, file.content) for n, file in call.files]


@pytest.mark.parametrize(
    "head",
    [
        'Content-Disposition: form-data; name="flat.area"',
        "content-disposition: form-data; name=flat.area",
        'Content-Disposition: form-data; name="flat.area"\r\nContent-Type: text/plain',
    ],
)
def test_a_field_is_the_same_however_its_head_is_written(head):
    assert parsed((head, "50 m²\r\n\r\n")) == ([("flat.area", "50 m²\r\n\r\n")], [])


def test_a_file_keeps_its_name_and_an_empty_file_field_is_no_file():
    head = 'Content-Disposition: form-data; name="files"; filename="{}"'
    sent = parsed((head.format("odečty.csv"), "a,b"), (head.format(""), ""))
    assert sent == ([], [("files", "odečty.csv", b"a,b")])


@pytest.mark.parametrize(
    "name", ["filename=č.csv", "filename*=utf-8''%C4%8D.csv", 'filename="=?utf-8?B?xI0uY3N2?="']
)
def test_a_files_name_may_be_written_as_in_mail(name):
    head = f"Content-Disposition: form-data; name=files; {name}"
    assert parsed((head, "a")) == ([], [("files", "č.csv", b"a")])


@given(st.lists(st.text(), max_size=4), st.integers(1, 40))
def test_fields_come_whole_wherever_the_chunks_end(texts, size):
    assume(not any("\r\n--x" in f"\r\n{text}" for text in texts))
    with patch.object(requests, "CHUNK_BYTES", size):
        fields, _ = parsed(*(('Content-Disposition: form-data; name="a"', text) for text in texts))
    assert fields == [("a", text) for text in texts]


def test_too_many_fields_and_too_long_a_header_are_refused():
    field = 'Content-Disposition: form-data; name="a"', "1"
    assert len(parsed(*[field] * 5000)[0]) == 5000
    for parts in ([field] * 5001, [(field[0] + " " * 5000, "1")]):
        with pytest.raises(HttpError, match="too many fields"):
            parsed(*parts)


def test_a_form_that_is_cut_short_is_refused():
    with pytest.raises(HttpError, match="cut short"):
        parsed(('Content-Disposition: form-data; name="a"', "1"), end="")
