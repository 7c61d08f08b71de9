import pytest
from multidict import MultiDict

from hub import Call, HttpError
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


def test_a_form_that_is_cut_short_is_refused():
    with pytest.raises(HttpError, match="cut short"):
        parsed(('Content-Disposition: form-data; name="a"', "1"), end="")
